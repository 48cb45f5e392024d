"""A declaration in a module is one effect in every process, and two are two."""

import copy
import gc
import importlib
import multiprocessing
import os
import pickle
import subprocess
import sys
import weakref
from pathlib import Path

import pytest

from pe_dsl import INT, Base
from pe_dsl.effects import Error, State

ROOT = Path(__file__).parents[2]

DECLARATIONS = """
from pe_dsl import INT, STR
from pe_dsl.effects import Reader, State, Writer

def factory():
    return State(INT, "made")

count, unnamed = State(INT, "count"), State(INT)
user, log = Reader(STR), Writer(STR, "log")
cells = [State(INT) for _ in range(3)]
made = [factory(), factory()]
by_name = {name: State(INT, name) for name in set("abcdef")}

class Shop:
    stock = State(INT)

def effects():
    return [count, unnamed, user, log, *cells, *made, *map(by_name.get, "abcdef"), Shop.stock]
"""

MAIN = """
import importlib, multiprocessing, sys
from pe_dsl import ModelError, let, run
from pe_dsl.effects import Error
from pe_dsl.monads import StateMonad

def places(module, sent):
    own = importlib.import_module(module).effects()
    return [[place for place, mine in enumerate(own) if mine in {effect}] for effect in sent]

def own_effects(module):
    return importlib.import_module(module).effects()

def counted(term):
    try:
        return run(term, StateMonad(count))(41)
    except ModelError:
        return "another effect"

def is_oops(error):
    return error in {Error("oops", STR)}

if __name__ == "__main__":
    context = multiprocessing.get_context(sys.argv[1])
    with context.Pool(1) as pool, context.Pool(1) as other:
        for module in "__main__", "declarations":
            mine = own_effects(module)
            assert pool.apply(places, (module, mine)) == [[n] for n in range(len(mine))]
            assert pool.apply(own_effects, (module,)) == mine
        assert pool.apply(counted, (let(count.get, lambda n: count.put(n + 1)),)) == (None, 42)
        assert pool.apply(counted, (State(INT, "count").get,)) == "another effect"
        assert pool.apply(is_oops, (Error("oops", STR),))
        assert pool.apply(places, ("__main__", [factory()])) == [[]]
        first, second = pool.apply(factory), other.apply(factory)
        assert len({first, second, pool.apply(list, ([second],))[0], *made}) == 4
        importlib.reload(sys.modules["declarations"])
        new = own_effects("declarations")
        assert pool.apply(places, ("declarations", [mine[0], new[0]])) == [[], [0]]
"""


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_a_worker_knows_each_effect_of_a_module_as_its_own_and_no_other(method, tmp_path):
    (tmp_path / "declarations.py").write_text(DECLARATIONS)
    (tmp_path / "main.py").write_text(DECLARATIONS + MAIN)
    finished = subprocess.run(
        [sys.executable, "main.py", method],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT), "PYTHONHASHSEED": "random"},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stderr


def test_a_reload_declares_new_effects_even_for_an_earlier_pickle(tmp_path, monkeypatch):
    (tmp_path / "reloaded.py").write_text(DECLARATIONS)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("reloaded")
    old, saved = module.effects(), pickle.dumps(module.effects())
    new = importlib.reload(module).effects()
    del sys.modules["reloaded"]
    assert len({*old, *new}) == 2 * len(old)
    assert pickle.loads(saved) == old


def test_a_cell_that_is_run_again_declares_a_new_effect():
    cell, names = compile("count = State(INT, 'count')", "<cell>", "exec"), dict(globals())
    exec(cell, names)
    first = names["count"]
    exec(cell, names)
    assert pickle.loads(pickle.dumps(first)) == first != names["count"]


@pytest.mark.parametrize("effect", [State(INT), Error("oops", INT)])
def test_a_copy_of_an_effect_is_that_effect(effect):
    assert {copy.copy(effect), copy.deepcopy(effect)} == {effect}


def test_a_declaration_keeps_nothing_alive():
    cls = type("Local", (), {})
    reference = weakref.ref(cls)
    State(Base(cls))
    del cls
    gc.collect()
    assert reference() is None
