"""The library's monads, used directly from Python."""

import asyncio
from fractions import Fraction

import pytest

from pe_dsl import INT, Again, Base, ModelError, PETypeError, lit, ret
from pe_dsl.effects import Reader, State, Writer, choose, uniform
from pe_dsl.monads import (
    AsyncMonad,
    ContMonad,
    DistMonad,
    ExceptionMonad,
    FreeMonad,
    IdentityMonad,
    IOMonad,
    ListMonad,
    ReaderMonad,
    SearchMonad,
    SetMonad,
    StateMonad,
    WriterMonad,
)
from tests.effects.checks import both_engines

AS_DATA = [
    (FreeMonad(), lambda tree: tree.step().value),
    (ContMonad(), lambda cont: cont(lambda x: x)),
    (IOMonad(), lambda io: io()),
    (AsyncMonad(), lambda action: asyncio.run(action())),
]
OTHERS = [
    (ListMonad(), min),
    (SetMonad(), min),
    (DistMonad(), min),
    (SearchMonad(), next),
    (StateMonad(State(INT)), lambda m: m(0)[0]),
    (ReaderMonad(Reader(INT)), lambda m: m(0)),
    (WriterMonad(Writer(INT)), lambda m: m[0]),
    (ExceptionMonad(), lambda m: m.value),
]


def each(cases):
    return pytest.mark.parametrize(("monad", "result"), cases, ids=[repr(m) for m, _ in cases])


@each(AS_DATA)
def test_binds_nest_deeply_on_either_side(monad, result):
    depth = 30_000

    def right(n):
        return monad.bind(monad.unit(n + 1), right) if n < depth else monad.unit(n)

    left = monad.unit(0)
    for _ in range(depth):
        left = monad.bind(left, lambda n: monad.unit(n + 1))
    assert result(left) == result(right(0)) == depth


@each([(IdentityMonad(), lambda x: x), *AS_DATA, *OTHERS])
def test_loop_runs_in_constant_stack(monad, result):
    assert result(monad.loop(lambda n: monad.unit(Again(n + 1) if n < 2000 else n), 0)) == 2000


def test_loops_keep_order_and_merge_like_bind():
    assert ListMonad().loop(lambda n: [n, Again(n + 1), -n] if n < 3 else [], 1) == [1, 2, -2, -1]

    def toss(now):
        left, heads = now
        half = Fraction(1, 2)
        return {Again((left - 1, heads + h)): half for h in (0, 1)} if left else {heads: 1}

    assert DistMonad().loop(toss, (40, 0))[1] == Fraction(40, 2**40)
    logged = WriterMonad(Writer(INT)).loop(lambda n: (Again(n + 2) if n < 2 else 9, (n, n + 1)), 0)
    assert logged == (9, (0, 1, 2, 3))


@each([*AS_DATA, *OTHERS])
def test_bind_reports_a_bare_value(monad, result):
    with pytest.raises(ModelError, match=rf"of {type(monad).__name__}.* but got 5 \(int\)"):
        result(monad.bind(monad.unit(1), lambda _: 5))


def test_state_function_must_end_with_a_pair():
    monad = StateMonad(State(INT))
    with pytest.raises(ModelError, match=r"\(result, state\)"):
        monad.bind(lambda state: state, monad.unit)(0)


@both_engines
@pytest.mark.parametrize(
    ("monad", "pick"), [(SetMonad(), choose), (DistMonad(), uniform)], ids=["set", "dist"]
)
def test_unhashable_outcome_is_reported(engine, monad, pick):
    outcome = lit([1], Base(list))
    for program in (ret(outcome), pick([outcome])):
        with pytest.raises(ModelError, match=r"unhashable outcome \[1\]"):
            engine(program, monad)


def test_python_function_is_a_continuation_computation():
    monad = ContMonad()
    doubled = monad.bind(lambda k: k(1) + k(2), lambda x: monad.unit(2 * x))
    assert doubled(lambda x: [x]) == [2, 4]
    assert repr(doubled) == "<Cont computation>"
    with pytest.raises(PETypeError, match="a continuation is a function"):
        doubled(0)
