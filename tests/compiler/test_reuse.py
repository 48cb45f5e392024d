import gc
import math
import random
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

from pe_dsl import (
    BOOL,
    FLOAT,
    INT,
    STR,
    Base,
    Lam,
    PETypeError,
    SeqOf,
    lam,
    let,
    lit,
    operation,
    prim,
    program,
    ret,
    run,
)
from pe_dsl._compiler.linking import cache, reuse
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Literal
from pe_dsl._kernel.substitution import replace
from pe_dsl._kernel.terms import Constant, Definition
from pe_dsl.concurrent import gather, simulate
from pe_dsl.effects import State, choose
from pe_dsl.handlers import handle, on, provide, with_state
from pe_dsl.monads import IOMonad, ListMonad
from tests.compiler.agreement import Case, check, generated

count = State(INT)
IO = IOMonad()


@operation
async def get(key: str) -> int: ...


@program
async def job(key: str) -> int:
    return await get(key)


@program
async def measured(key: str) -> int:
    return len(key)


@program
async def awaiting(make, n: int):
    return await make(n)


@program
async def same(a: str, b: str) -> bool:
    return a is b


@program
async def pushing(items: list) -> int:
    items.append(await choose([1, 2]))
    return len(items)


class Store:
    def __init__(self, n):
        self.n = n

    def get(self, key):
        return self.n + len(key)


def scaling(store):
    return prim(lambda x: x * store.n, INT, returns=INT)


REQUESTS = {
    "a program": (lambda n: provide(job("k" * n), get, measured), lambda n: n),
    "a lambda": (lambda n: provide(job("k"), get, lambda _: n), lambda n: n),
    "a method": (lambda n: provide(job("k"), get, Store(n).get), lambda n: n + 1),
    "a dict": (lambda n: provide(job(str(n)), get, {str(n): n}.get), lambda n: n),
    "a state": (
        lambda n: with_state(let(count.get, lambda s: count.put(s + n)), count, n),
        lambda n: (None, 2 * n),
    ),
    "a clause": (lambda n: handle(job("k"), on(get, lambda _, k: k(n))), lambda n: n),
    "a prim": (lambda n: ret(scaling(Store(n))(2)), lambda n: 2 * n),
    "tasks": (
        lambda n: handle(
            simulate(gather(measured("k" * n), ret(n))), on(choose, lambda xs, k: k(xs[0]))
        ),
        lambda n: (n, n),
    ),
}


@pytest.fixture
def compiled(monkeypatch):
    """A list with an item for each time that the compiler is run."""
    calls, compile_term = [], cache.compile_term
    monkeypatch.setattr(cache, "compile_term", lambda *a: calls.append(0) or compile_term(*a))
    return calls


@pytest.mark.parametrize("name", REQUESTS)
def test_a_term_that_is_built_for_each_request_is_compiled_only_at_first(name, compiled):
    make, right = REQUESTS[name]
    assert [run(make(n), IO)() for n in range(2, 12)] == [right(n) for n in range(2, 12)]
    assert len(compiled) <= 3


@pytest.mark.parametrize("name", REQUESTS)
def test_so_is_one_that_is_built_and_awaited_inside_a_run(name, compiled):
    make, right = REQUESTS[name]
    serve = run(awaiting, IO)
    assert serve(make, 1)() == right(1)
    compiled.clear()
    assert [serve(make, n)() for n in range(2, 12)] == [right(n) for n in range(2, 12)]
    assert len(compiled) <= 2


def test_a_constant_that_changes_later_becomes_a_parameter(compiled):
    pairs = [(1, 1), (1, 1), (1, 1), (1, 2), (1, 3), (4, 3), (5, 6), (1, 1)]
    assert [run(ret(lit(a) * 10 + b)) for a, b in pairs] == [10 * a + b for a, b in pairs]
    assert len(compiled) == 4


def test_equal_constants_that_can_be_told_apart_are_not_confused():
    signs = [math.copysign(1, run(ret(lit(x, FLOAT)))) for x in (0.0, 0.0, 0.0, -0.0)]
    assert signs == [1, 1, 1, -1]
    values = [run(ret(lit(x, Base(object)))) for x in (1, 1, 1, True, 1.0)]
    assert [*map(type, values)] == [int, int, int, bool, float]
    a, b = "ab", "".join("ab")
    assert [run(let(same(a, x), ret)) for x in (a, a, a, b)] == [True, True, True, False]


def test_types_that_are_equal_but_checked_differently_are_not_confused():
    def identity(ty):
        return run(lam(ty, lambda x: x))

    annotated = job.type.domain.__class__(int, (int,))
    assert annotated == INT
    assert [identity(annotated)(True) for _ in range(3)] == [True] * 3
    with pytest.raises(PETypeError):
        identity(INT)(True)


def test_variables_are_told_apart():
    def picking(place):
        return run(lam(INT, lambda x: lam(INT, lambda y: (x, y)[place])))(1, 2)

    assert [picking(place) for place in (0, 0, 0, 1, 1, 1)] == [1, 1, 1, 2, 2, 2]


def test_a_prim_that_cannot_be_a_parameter_is_compiled_each_time():
    def rotating(n):
        return Lam(lambda X: prim(lambda xs: xs[n:] + xs[:n], SeqOf(X), returns=SeqOf(X)))

    assert [run(rotating(n)[INT]([1, 2, 3]))[0] for n in range(3)] == [1, 2, 3]


def test_each_path_has_its_own_copy_of_a_literal_that_became_a_parameter():
    for n in range(4):
        assert run(let(pushing([0] * n), ret), ListMonad()) == [n + 1, n + 1]


def test_a_fake_from_outside_the_run_is_shared_by_all_paths_each_time():
    for _ in range(3):
        calls = []
        body = let(choose(["a", "bb"]), job)
        assert run(provide(body, get, lambda key: calls.append(key) or 0), ListMonad()) == [0, 0]
        assert calls == ["a", "bb"]


def test_a_fake_that_a_program_makes_is_part_of_each_path():
    @program
    async def asking() -> int:
        await choose([1, 2, 3])
        return await get("")

    @program
    async def main() -> int:
        answers = iter([10, 20, 30])
        return await provide(asking(), get, lambda _: next(answers))

    assert [run(main, ListMonad()) for _ in range(3)] == [[10, 10, 10]] * 3


def test_a_program_that_answers_follows_a_rebound_name():
    def serve():
        return run(provide(job("ab"), get, answering))

    @program
    async def doubled(key: str) -> int:
        return 2 * len(key)

    inner = measured

    @program
    async def answering(key: str) -> int:
        return await inner(key)

    assert [serve() for _ in range(3)] == [2, 2, 2]
    inner = doubled
    assert serve() == 4


def test_an_error_names_the_line_of_its_own_term():
    def failing_line(term):
        with pytest.raises(ZeroDivisionError) as raised:
            run(term)
        return raised.traceback[-1].statement.lines[0].strip()

    for n in range(3):
        here = ret(lit(n) // 0)
        there = ret(lit(n) // 0)
        assert [failing_line(here)[:4], failing_line(there)[:5]] == ["here", "there"]


@pytest.mark.parametrize("is_inside", [False, True])
def test_nothing_of_a_request_is_kept_alive(is_inside):
    lasting = IOMonad()  # whose first run is that of the first request

    def serve(n):
        store = Store(n)

        def make(_):
            held = prim(lambda it: it.n, Base(Store), returns=INT)(lit(store))
            return provide(let(job(""), lambda x: ret(scaling(store)(x) + held)), get, store.get)

        assert run(awaiting(make, 0) if is_inside else make(0), lasting)() == n * n + n
        return weakref.ref(store)

    stores = [serve(n) for n in range(5)]
    gc.collect()
    assert [store() for store in stores] == [None] * 5


def test_a_pattern_dies_with_a_definition_that_was_made_for_one_request():
    @program
    async def measured(key: str) -> int:  # it lasts, but is not translated until the first request
        return len(key)

    def serve():
        own = rules.define("own", lam(STR, lambda key: job(key)))
        assert [run(provide(own(k), get, measured), IO)() for k in ("a", "bb", "ccc")] == [1, 2, 3]
        return weakref.ref(own)

    definitions = [serve() for _ in range(3)]
    gc.collect()
    assert [each() is None for each in definitions] == [True] * 3


def test_only_so_many_patterns_are_kept(monkeypatch):
    monkeypatch.setattr(reuse, "MOST_SKELETONS", 3)
    for size in range(1, 9):
        assert [len(run(ret((n,) * size))) for n in range(2)] == [size, size]
    assert len(reuse._records) == len(reuse._unowned) == 3


def test_threads_that_share_code_get_their_own_answers():
    def serve(start):
        for n in range(start, start + 5):
            for make, right in REQUESTS.values():
                assert run(make(n), IO)() == right(n)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(serve, range(0, 80, 10)))
    finally:
        sys.setswitchinterval(interval)


def varied(case, chance):
    """The same term, with some of its integers and truth values changed."""

    def other(node):
        if isinstance(node, Definition):
            return node
        if type(node) is not Constant or type(node.meaning) is not Literal:
            return None
        value = node.meaning.value
        if chance.random() < 0.5 and node.type == BOOL:
            value = not value
        elif chance.random() < 0.5 and node.type == INT and abs(value) > 3:
            value += 1  # small ones are indices and counts of rounds
        elif node.type == SeqOf(INT):
            value = value[::-1]
        return rules.constant(Literal(value), node.type)

    return Case(replace(case.term, other), case.model)


@pytest.mark.parametrize("first", range(0, 40, 10))
def test_shared_code_agrees_with_the_interpreter(first):
    shared = 0
    for seed in range(first, first + 10):
        case, chance = generated(seed, handlers=seed % 2), random.Random(seed)
        for each in [varied(case, chance) for _ in range(3)]:
            check(each)
        shared += bool(reuse._records) and any(r.pattern for r in reuse._records.values())
        reuse.forget()
    assert shared >= 7
