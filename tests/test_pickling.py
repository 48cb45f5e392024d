import copy
import pickle
import subprocess
import sys
import types
from fractions import Fraction

import pytest
from hypothesis import given, settings

from pe_dsl import (
    INT,
    STR,
    Bang,
    Carrier,
    Fn,
    Forall,
    Lam,
    PETypeError,
    ScopeError,
    StoupError,
    do,
    lam,
    let,
    linear,
    lit,
    operation,
    prim,
    ret,
    run,
    strategies,
)
from pe_dsl._kernel import scope
from pe_dsl._kernel.terms import Abs, TypeAbs, Usage, subterms
from pe_dsl.display import to_text
from pe_dsl.effects import Error, State, control, or_
from pe_dsl.equality import alpha_equal
from pe_dsl.monads import ListMonad, StateMonad

M = Bang(INT)
tick = operation("tick", returns=INT)


def restored(value, protocol=None):
    return pickle.loads(pickle.dumps(value, protocol))


def size(term):
    return sum(1 for _ in subterms(term))


@settings(max_examples=30)
@given(strategies.terms(using=[or_], size=20))
def test_a_generated_term_keeps_its_type_text_sharing_and_order_of_variables(term):
    again = restored(term)
    assert alpha_equal(again, term) and hash(again.type) == hash(term.type)
    assert (to_text(again), size(again)) == (to_text(term), size(term))
    for node in subterms(again):
        if isinstance(node, Abs | TypeAbs):
            assert not node.variable.in_scope
            assert all(v.serial <= node.variable.serial for v in scope.members(node.body._free))


@settings(max_examples=15)
@given(strategies.types(inhabited=False))
def test_a_generated_type_comes_back_equal(ty):
    assert restored(ty) == ty and to_text(restored(ty)) == to_text(ty)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_each_kind_of_constant_pickles_in_each_protocol(protocol):
    length = prim(len, STR, returns=INT)
    term = lit((tick, control, Error("e").handle, length("ab") ** 2, Fraction(1, 2), linear.unit))
    again = restored(term, protocol)
    assert again.type == term.type and to_text(again) == to_text(term)
    assert again.operations == term.operations


def test_an_effect_is_the_same_effect_after_pickling():
    count = State(INT)
    again = restored(let(count.get, lambda n: count.put(n + 1)))
    assert run(again, StateMonad(count))(1) == (None, 2)


class Total:
    def extend(self, m, f):
        return sum(map(f, m))


def test_a_carrier_follows_its_algebra_within_one_pickle():
    total = Total()
    algebra, ty = restored((total, Carrier(total)))
    assert ty == Carrier(algebra) != Carrier(total)


def test_a_term_runs_in_another_process():
    term = Lam(lambda X: lam(X, lambda x: or_[Bang(X)](ret(x), ret(x))))
    script = (
        "import pickle, sys; from pe_dsl import *; from pe_dsl.monads import ListMonad\n"
        "term, ty = pickle.load(sys.stdin.buffer)\n"
        "print(run(term[STR]('a'), ListMonad()), ty in {Forall(lambda Y: Fn(Y, Bang(Y)))})"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", script], input=pickle.dumps((term, term.type))
    )
    assert output.split() == [b"['a',", b"'a']", b"True"]


def test_what_is_doubled_fifty_times_pickles_at_once():
    term, data, ty = lit(1), lit(1), INT
    for _ in range(50):
        term, data, ty = term + term, lit((data, data)), Fn(ty, ty)
    assert len(pickle.dumps((term, data, ty))) < 20_000
    assert run(restored(term)) == 2**50 and restored(ty) == ty and restored(data).type == data.type


def test_what_is_deeper_than_the_python_stack_pickles():
    @do
    def block():
        n = 0
        for _ in range(1200):
            n = yield from ret(n + 1)
        return n

    data = lit(1)
    for _ in range(1200):
        data = lit((data,))
    assert size(restored(block)) == size(block) and restored(data).type == data.type


def test_a_term_can_be_loaded_under_a_binder():
    saved = pickle.dumps(lam(INT, lambda n: ret(n + 1)))
    assert run(lam(INT, lambda x: pickle.loads(saved)(x))(1), ListMonad()) == [2]


def test_the_kernel_checks_a_term_as_it_is_loaded():
    rebuild, (steps,) = lam(M, lambda m: ret(1)).__reduce__()
    linear_steps = [
        (
            make,
            parts,
            tuple(Usage.LINEAR if d is Usage.PLAIN else d for d in data) if "m" in data else data,
        )
        for make, parts, data in steps
    ]
    with pytest.raises(StoupError, match="`m` is never used"):
        rebuild(linear_steps)


def test_an_open_term_or_type_is_refused_with_its_variable():
    with pytest.raises(ScopeError, match=r"(?s)term with the free variable `n`.*test_pickling.py"):
        lam(INT, lambda n: pickle.dumps(n + 1))
    with pytest.raises(ScopeError, match="type with the free variable `X`"):
        Forall(lambda X: pickle.dumps(Bang(X)))


def test_a_prim_that_cannot_be_pickled_is_refused_with_its_line():
    term = prim(lambda n: n, INT, returns=INT)(1)
    with pytest.raises(PETypeError, match=r"(?s)`prim` that cannot.*term = prim\(lambda.*`def`"):
        pickle.dumps(term)


def test_a_pickler_that_saves_lambdas_is_left_to_try(monkeypatch):
    monkeypatch.setitem(sys.modules, "cloudpickle", types.ModuleType("cloudpickle"))
    rebuild, arguments = prim(lambda n: -n, INT, returns=INT)(1).__reduce__()
    assert run(rebuild(*arguments)) == -1


class Scaled:
    def __init__(self, factor):
        self.factor = factor
        self.term = prim(self.scale, INT, returns=INT)

    def scale(self, n):
        return self.factor * n


def test_a_prim_may_belong_to_the_object_that_holds_it():
    assert run(restored(Scaled(3)).term(2)) == 6


def test_a_term_or_a_type_is_its_own_copy():
    def check(n):
        for syntax in n + 1, M, prim(lambda: 1, returns=INT):
            assert copy.copy(syntax) is syntax and copy.deepcopy([syntax])[0] is syntax
        return n

    lam(INT, check)
