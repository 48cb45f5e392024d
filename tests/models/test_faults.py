"""Values, names and exceptions that once came out wrong, in either engine."""

import asyncio
import pickle
from dataclasses import dataclass

import pytest

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    Base,
    BudgetError,
    Fn,
    PETypeError,
    SeqOf,
    do,
    for_each,
    if_,
    interpret,
    lam,
    length,
    let,
    operation,
    prim,
    range_,
    rec,
    ret,
    run,
    to_str,
)
from pe_dsl.effects import Error, State, bracket, choose, scoped_operation
from pe_dsl.handlers import attempt, handle, on
from pe_dsl.monads import (
    AsyncMonad,
    ContMonad,
    FreeMonad,
    IOMonad,
    ListMonad,
    Raised,
    SetMonad,
    StateMonad,
    UncaughtError,
)
from tests.compiler.models import Counting, Logging, say, tick

oops = Error("oops", INT)
Buffer = Base(list)
new, push = operation("new", returns=Buffer), operation("push", Buffer, INT, returns=UNIT)
size = prim(len, Buffer, returns=INT)


def said(engine, term):
    seen = []
    engine(term, IOMonad(new=list, push=list.append, say=seen.append))()
    return seen


class TestAMutableValue:
    @pytest.mark.parametrize(
        "read",
        [size, lambda b: size(b) + 0, lambda b: length(to_str(b)) // 3],
        ids=["prim", "sum", "text"],
    )
    def test_is_read_in_each_round(self, engine, read):
        def fill(buffer):
            return for_each([1, 2, 3], lambda i: let(push(buffer, i), lambda _: say(read(buffer))))

        assert said(engine, let(new, fill)) == [1, 2, 3]

    def test_is_read_again_by_a_shared_subterm(self, engine):
        @do
        def block():
            buffer = yield from new
            n = size(buffer)
            yield from say(n + n)
            yield from push(buffer, 0)
            yield from say(n + n)

        assert said(engine, block) == [0, 2]

    def test_is_read_again_by_a_computation_that_is_run_twice(self, engine):
        def twice(buffer):
            between = lam(Bang(UNIT), lambda m: let(m, lambda _: let(push(buffer, 0), lambda _: m)))
            return between(say(size(buffer)))

        assert said(engine, let(new, twice)) == [0, 1]

    def test_is_made_anew_in_each_round(self, engine):
        def body(i):
            buffer = yield from ret(prim(list, returns=Buffer))
            yield from push(buffer, i)
            yield from say(size(buffer))

        assert said(engine, for_each([1, 2], body)) == [1, 1]

    def test_is_one_object_if_it_is_one_subterm(self, engine):
        buffer = prim(lambda n: [], INT, returns=Buffer)(0)
        term = for_each([1, 2], lambda i: let(push(buffer, i), lambda _: say(size(buffer))))
        assert said(engine, term) == [1, 2]


class TestAUsersOperation:
    @pytest.mark.parametrize("monad", [ListMonad(), SetMonad()])
    def test_is_not_the_librarys_of_that_name(self, engine, monad):
        with pytest.raises(PETypeError, match="the result of `choose` must be of type `Str`"):
            engine(operation("choose", SeqOf(INT), returns=STR)([1, 2]), monad)

    @pytest.mark.parametrize(
        "name", ["call_cc", "on_abort", "catch", "local", "get", "put", "raise_", "fail", "lift"]
    )
    def test_may_have_any_name(self, engine, name):
        term = let(operation(name, INT, returns=INT)(1), lambda x: ret(x + 1))
        monad = StateMonad(State(INT), over=IOMonad(**{name: lambda n: n * 10}))
        assert engine(term, monad)(0)() == (11, 0)
        assert engine(term, FreeMonad()).step().resume(5).step().value == 6

    def test_is_not_taken_by_the_clause_for_another_of_its_name(self, engine):
        mine, other = operation("ask", returns=INT), operation("ask", returns=STR)
        term = handle(other, on(mine, lambda resume: resume(1)))
        assert engine(term, IOMonad(ask=lambda: "outside"))() == "outside"


in_a_group = scoped_operation("in_a_group", lambda X: Fn(Bang(X), Bang(X)))


async def grouping(scope):
    async with asyncio.TaskGroup() as group:
        task = group.create_task(scope())
    return task.result()


@dataclass(frozen=True)
class Frozen(Exception):
    code: int


def freeze(code):
    raise Frozen(code)


def fail_with(n):
    raise KeyError(n)


class TestAnError:
    @pytest.mark.parametrize("errors", [None, {Exception: Error("other")}])
    def test_comes_out_of_a_task_group_to_its_catch(self, engine, errors):
        world = AsyncMonad(in_a_group=grouping, errors=errors)
        term = in_a_group[INT](oops.raise_(1))
        assert asyncio.run(engine(oops.catch(term, lambda n: ret(n + 1)), world)()) == 2
        assert asyncio.run(engine(attempt(term, oops), world)()) == Raised(oops, 1)
        with pytest.raises(UncaughtError):
            asyncio.run(engine(term, world)())

    def test_comes_out_of_a_computation_that_an_operation_starts(self, engine):
        once = operation("once", Bang(INT), returns=INT)
        term = oops.catch(once(oops.raise_(1)), lambda n: ret(n + 1))
        assert engine(term, IOMonad(once=lambda m: m()))() == 2
        assert asyncio.run(engine(term, AsyncMonad(once=lambda m: m()))()) == 2

    def test_of_another_run_is_pythons_own(self, engine):
        inner = run(oops.raise_(1)[Bang(INT)], IOMonad())
        with pytest.raises(UncaughtError):
            engine(oops.catch(tick, ret), IOMonad(tick=inner))()

    @pytest.mark.parametrize(
        ("monad", "start"),
        [
            (None, lambda m: m),
            (ListMonad(), lambda m: m),
            (Counting(), lambda m: m(0)),
            (ContMonad(), lambda m: m(str)),
            (IOMonad(), lambda m: m()),
            (AsyncMonad(), lambda m: asyncio.run(m())),
        ],
    )
    def test_that_is_frozen_comes_out_of_a_prim_as_itself(self, engine, monad, start):
        with pytest.raises(Frozen):
            start(engine(ret(prim(freeze, INT, returns=INT)(1)), monad))

    def test_that_is_frozen_passes_a_bracket(self, engine):
        with pytest.raises(Frozen) as caught:
            engine(bracket(ret(1), say, lambda n: say(n + 1)), IOMonad(say=freeze))()
        assert (caught.value.code, caught.value.__context__.code) == (2, 1)

    @pytest.mark.parametrize("kind", [IOMonad, AsyncMonad])
    @pytest.mark.parametrize("use", [say, oops.raise_], ids=["python", "pe"])
    @pytest.mark.parametrize("release", [say, oops.raise_], ids=["python", "pe"])
    def test_of_use_is_the_context_of_that_of_release(self, engine, kind, use, release):
        def number(error):
            return (
                error.args[0]
                if type(error) is KeyError
                else type(error) is UncaughtError and error.payload
            )

        action = engine(
            bracket(ret(1), lambda n: use(n), lambda n: release(n + 1)), kind(say=fail_with)
        )
        with pytest.raises((KeyError, UncaughtError)) as caught:
            action() if kind is IOMonad else asyncio.run(action())
        assert (number(caught.value), number(caught.value.__context__)) == (2, 1)


def steps(effect):
    @rec(INT, returns=INT)
    def loop(self, n):
        return if_(n == 0, ret(0), let(effect, lambda _: self(n - 1)))

    return loop


class TestTheBudget:
    @pytest.mark.parametrize(
        ("monad", "start"),
        [
            (IOMonad(tick=int), lambda m: m()),
            (AsyncMonad(tick=int), lambda m: asyncio.run(m())),
            (Counting(), lambda m: m(0)[0]),
            (StateMonad(State(INT), over=IOMonad(tick=int)), lambda m: m(0)()[0]),
        ],
    )
    def test_is_whole_at_each_start(self, engine, monad, start):
        action = engine(steps(tick)(60), monad, steps=100)
        assert [start(action) for _ in range(3)] == [0, 0, 0]
        with pytest.raises(BudgetError):
            start(engine(steps(tick)(160), monad, steps=100))

    def test_is_whole_at_each_call_of_a_function(self, engine):
        function = engine(steps(say(0)), Logging(), steps=100)
        assert function(60) == function(60)

    def test_is_not_shared_by_starts_that_run_side_by_side(self, engine):
        action = engine(steps(say(0))(60), AsyncMonad(say=asyncio.sleep), steps=100)

        async def both():
            return await asyncio.gather(action(), action())

        assert asyncio.run(both()) == [0, 0]


@pytest.mark.parametrize(
    "to", [Error("missing"), Error("missing", STR), Error("missing", Base(KeyError))]
)
def test_a_model_that_maps_errors_pickles(to):
    world = pickle.loads(pickle.dumps(IOMonad(say=fail_with, errors={KeyError: to})))
    assert run(to.catch(let(say(1), lambda _: ret(0)), lambda _: ret(1)), world)() == 1


@pytest.mark.parametrize("engine", [run, interpret])
def test_too_many_results_meet_a_limit_that_can_be_set(engine):
    term = for_each(range_(40), lambda _: choose([0, 1]))
    with pytest.raises(BudgetError, match=r"more than 1,000 results(.|\n)*ListMonad\(limit=…\)"):
        engine(term, ListMonad(limit=1000))
    assert len(engine(choose(range(1000)), ListMonad(limit=1000))) == 1000
