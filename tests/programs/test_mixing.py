"""A program is a term: it mixes with the combinators, the handlers and the tools for terms."""

import asyncio
from collections.abc import Awaitable, Callable
from fractions import Fraction

import pytest

from pe_dsl import (
    INT,
    STR,
    Bang,
    BudgetError,
    Fn,
    PETypeError,
    app,
    do,
    for_each,
    generated_source,
    lam,
    let,
    operation,
    program,
    ret,
    run,
    traverse,
)
from pe_dsl.effects import (
    Error,
    Reader,
    State,
    Writer,
    bracket,
    choose,
    condition,
    fail,
    flip,
    scoped_operation,
    uniform,
    weighted,
)
from pe_dsl.handlers import attempt, collect, handle, on, provide, solutions, with_state
from pe_dsl.monads import (
    AsyncMonad,
    ContMonad,
    DistMonad,
    ExceptionMonad,
    FreeMonad,
    IOMonad,
    Ok,
    Raised,
    ReaderMonad,
    SetMonad,
    StateMonad,
    WriterMonad,
)

count, log, user, oops = State(int, "count"), Writer(str, "log"), Reader(str), Error("oops", int)


@operation
async def emit(value: int) -> None: ...


@operation
async def ask() -> int: ...


@program
async def add(a: int, b: int = 10) -> int:
    """The sum."""
    await count.put(await count.get + 1)
    return a + b


@program
async def emitting(n: int) -> str:
    for i in range(n):
        await emit(i)
    return "done"


@program
async def untyped(x):
    return x * 2


class TestWithCombinators:
    def test_a_block_calls_a_program(self, engine):
        @do(INT)
        def block(n):
            first = yield from add(n)
            second = yield from add(b=first, a=(yield from untyped(n)))
            return second

        assert engine(block(1), StateMonad(count))(0) == (13, 2)

    def test_a_program_awaits_any_term_any_number_of_times(self, engine):
        bump = let(count.get, lambda n: let(count.put(n + 1), lambda _: ret(n)))
        plus = lam(INT, lambda n: let(bump, lambda m: ret(n + m)))

        @program
        async def main(m: Awaitable[int], others):
            return (
                await bump,
                await m,
                await m,
                await plus(10),
                await others[0],
                await others[1](20),
            )

        assert engine(main(bump, [bump, plus]), StateMonad(count))(0) == ((0, 1, 2, 13, 4, 25), 6)

    def test_it_is_given_where_a_function_is_wanted(self, engine):
        assert engine(traverse([1, 2], untyped)) == (2, 4)
        assert engine(let(ret("a"), untyped)) == "aa"
        assert engine(app(add, 1)(2), StateMonad(count))(0) == (3, 1)
        assert engine(add, StateMonad(count))(1, b=5)(0) == (6, 1)

    def test_a_container_of_variables_is_built_when_it_runs(self, engine):
        @program
        async def longer(xs: list[int], table) -> int:
            xs.append(table["k"])
            return sum(xs)

        assert engine(lam(INT, lambda n: longer([n, 1], {"k": n + 1})))(5) == 12

    def test_a_program_uses_the_forms(self, engine):
        @program
        async def main(xs: list[int], k: int):
            await for_each(xs, lambda x: count.put(x + k))
            inner = await user.local("root", user.ask)
            return await traverse(xs, add), inner, await oops.catch(oops.raise_(k), untyped)

        monad = StateMonad(count, over=ReaderMonad(user, over=ExceptionMonad()))
        assert engine(main([1, 2], 5), monad)(0)("guest") == Ok((((11, 12), "root", 10), 9))


class TestHandlers:
    def test_a_clause_may_be_a_program(self, engine):
        @program
        async def listing(value: int, resume: Callable[[None], Awaitable[list[int]]]) -> list[int]:
            return [value, *await resume(None)]

        @program
        async def nothing(_) -> list[int]:
            return []

        assert engine(handle(emitting(3), on(emit, listing), on_return=nothing)) == [0, 1, 2]

    def test_a_clause_needs_no_annotation_to_be_compiled_away(self):
        @program
        async def counting(value, resume):
            await count.put(await count.get + value)
            return await resume(None)

        term = with_state(handle(emitting(100_000), on(emit, counting)), count, 0)
        assert run(term) == ("done", 4_999_950_000)
        assert "context" not in generated_source(term)

    def test_local_handlers_share_the_variables_around_them(self, engine):
        @program
        async def main(n: int):
            seen, total = [], 0

            @program
            async def keep(value):
                nonlocal total
                seen.append(value)
                total += value

            async def both(resume):
                return await resume(1) + await resume(n)

            body = provide(emitting(n), emit, keep)
            return await body, seen, total, await handle(ask(), on(ask, both))

        assert engine(main(3)) == ("done", [0, 1, 2], 3, 4)

    def test_a_lambda_is_over_terms(self, engine):
        @program
        async def main(base):
            return await handle(
                ask(), on(ask, lambda resume: let(resume(base), lambda x: ret(x + 1)))
            )

        assert engine(main(41)) == 42

    def test_resume_may_be_kept_in_an_object(self, engine):
        @program
        async def main(n: int):
            async def pause(value, resume):
                return {"value": value, "rest": resume}

            async def finish(_):
                return None

            step, values = await handle(emitting(n), on(emit, pause), on_return=finish), []
            while step is not None:
                values.append(step["value"])
                step = await step["rest"](None)
            return values

        assert engine(main(3)) == [0, 1, 2]

    def test_a_polymorphic_clause(self, engine):
        @program
        async def last(options, resume):
            return await resume(options[-1])

        assert (
            engine(handle(let(choose([1, 2]), lambda n: choose([n, -n])), on(choose, last))) == -2
        )

    def test_the_ready_made_ones(self, engine):
        @program
        async def inner(limit: int) -> int:
            n = await choose(range(limit))
            await condition(n != 1)
            await log.tell(f"tried {n}")
            if n == 3:
                await oops.raise_(n)
            return await add(n)

        @program
        async def main():
            (found, last), told = await collect(with_state(solutions(inner(3)), count, 0), log)
            return (
                list(found),
                last,
                told,
                await attempt(collect(with_state(solutions(inner(4)), count, 0), log), oops),
            )

        assert engine(main()) == ([10, 12], 2, ("tried 0", "tried 2"), Raised(oops, 3))


class TestCleanUps:
    @staticmethod
    @program
    async def guarded(notes: list, m: Awaitable[int]) -> int:
        try:
            return await m
        except BaseException:
            notes.append("except")
            raise
        finally:
            notes.append("finally")

    @pytest.mark.parametrize("monad", [IOMonad(), ExceptionMonad()])
    def test_finally_runs_at_a_pe_error_which_except_does_not_see(self, engine, monad):
        notes = []
        result = engine(oops.catch(self.guarded(notes, oops.raise_(1)), ret), monad)
        assert (result() if callable(result) else result) in (1, Ok(1))
        assert notes == ["finally"]

    def test_finally_runs_when_a_clause_does_not_resume(self, engine):
        notes = []
        assert engine(handle(self.guarded(notes, ask()), on(ask, lambda _: ret(7)))) == 7
        assert notes == ["finally"]

    def test_finally_runs_at_a_cancellation(self, engine):
        notes, world = [], AsyncMonad(ask=lambda: asyncio.sleep(9))

        async def main():
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(engine(self.guarded(notes, ask()), world)(), 0.01)

        asyncio.run(main())
        assert notes == ["except", "finally"]

    def test_bracket_releases_at_a_raise(self, engine):
        @program
        async def broken(_):
            raise KeyError

        @program
        async def main():
            try:
                await bracket(ret(1), broken, lambda n: count.put(n))
            except KeyError:
                return "caught"

        assert engine(main(), StateMonad(count))(0)[0] == "caught"

    def test_the_state_outlives_an_exception(self, engine):
        @program
        async def main():
            try:
                await add(1)
                await log.tell("before")
                await add(1 // await count.get - 1)
                raise KeyError
            except KeyError:
                await log.tell("after")

        assert engine(main(), StateMonad(count, over=WriterMonad(log)))(0) == (
            (None, 2),
            ("before", "after"),
        )

    def test_an_except_cannot_evade_the_budget(self, engine):
        @program
        async def main():
            while True:
                try:
                    await emitting(10)
                except Exception:
                    await emit(0)

        with pytest.raises(BudgetError):
            engine(main(), IOMonad(emit=lambda _: None), steps=100)()


@program
async def rolls(n: int):
    seen = []
    for _ in range(n):
        seen.append(await uniform([1, 2]))
    if await flip(1 / 2):
        seen.sort()
    return sum(seen) + await weighted({0: 1, 10: 0})


@program
async def picks(n: int):
    seen = []
    while len(seen) < n:
        seen.append(await choose([0, 1]))
    if seen == [1, 1]:
        await fail
    return tuple(seen)


def test_under_the_other_monads(engine):
    assert engine(rolls(2), DistMonad()) == {
        2: Fraction(1, 4),
        3: Fraction(1, 2),
        4: Fraction(1, 4),
    }
    assert engine(picks(2), SetMonad()) == {(0, 0), (0, 1), (1, 0)}
    assert engine(untyped(2), ContMonad())(str) == "4"
    first = engine(picks(2), FreeMonad()).step()
    second, other = first.resume(0).step(), first.resume(1).step()
    ends = [second.resume(1), other.resume(0), second.resume(0)]
    assert [end.step().value for end in ends] == [(0, 1), (1, 0), (0, 0)]


def test_under_a_scoped_operation(engine):
    twice = scoped_operation("twice", lambda X: Fn(Bang(X), Bang(X)))

    @program
    async def main():
        seen = []

        async def note():
            seen.append(len(seen))
            return "noted"

        return await twice[STR](note()), seen

    assert engine(main(), IOMonad(twice=lambda body: (body(), body())[1]))() == ("noted", [0, 1])


def test_a_do_block_points_to_program():
    def attempt(body):
        with pytest.raises((PETypeError, AttributeError)) as caught:
            do(STR)(body)
        return str(caught.value) + "".join(getattr(caught.value, "__notes__", ()))

    for body in lambda s: 1 if s else 0, lambda s: [*s], lambda s: f"{s}", lambda s: s.upper():
        assert "`@program`" in attempt(body)
