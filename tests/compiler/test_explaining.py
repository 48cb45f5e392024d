import ast

import pytest

from pe_dsl import (
    INT,
    Bang,
    Carrier,
    explain,
    lam,
    let,
    operation,
    program,
    ret,
    run,
)
from pe_dsl._compiler import obstacles
from pe_dsl._forms.python.steps import Step
from pe_dsl._support.source import Site
from pe_dsl.concurrent import gather
from pe_dsl.effects import call_cc, choose, control, flip
from pe_dsl.handlers import provide
from pe_dsl.monads import (
    AsyncMonad,
    ContMonad,
    DistMonad,
    FreeMonad,
    IOMonad,
    ListMonad,
    SearchMonad,
)

ask = operation("ask", INT, returns=INT)


class Choices(ListMonad):
    def bind(self, m, f, /):
        return [y for x in m for y in f(x)]


class Total:
    def extend(self, m, f):
        return m(f)


@program
async def plain(n: int) -> int:
    return await ask(n)


@program
async def coins() -> int:
    return await flip(0.5) + await flip(0.5)


@program
async def tasks() -> int:
    both = await gather(plain(1), plain(2))
    return sum(both)


@program
async def sieve(n: int) -> int:
    if n == 0:
        return await ask(0)
    return await provide(sieve(n - 1), ask, plain)


@program
async def hidden(terms: list) -> int:
    return await terms[0]


@program
async def asked_in_a_try() -> int:
    try:
        return 1 // await ask(1)
    except ZeroDivisionError:
        return 0


@program
async def streaming():
    yield await ask(1)


def unwrapped(report):
    return " ".join(report.split())


def quoted(report):
    """The user's lines in a report, without their places."""
    lines = [line for line in report.splitlines() if line.startswith("test_explaining.py:")]
    return [line.split(None, 1)[1] for line in lines]


@pytest.mark.parametrize(
    ("term", "monad", "way"),
    [
        (plain, IOMonad(ask=abs), "plain Python functions"),
        (plain(1), AsyncMonad(ask=abs), "coroutines"),
        (plain(1), FreeMonad(), "suspend at each operation"),
        (provide(plain(1), ask, abs), None, "plain Python functions"),
        (coins, DistMonad(), "tables"),
        (choose([1, 2]), SearchMonad(), "depth-first search"),
        (streaming(), IOMonad(ask=abs), "coroutines"),
    ],
)
def test_a_fast_way_is_named_and_has_no_reason(term, monad, way):
    first, *rest = explain(term, monad).splitlines()
    assert way in first
    assert rest == ["It takes no slower way."]


def test_tasks_are_blamed_on_the_line_that_starts_them():
    report = explain(tasks, AsyncMonad(ask=abs))
    assert "machine" in report
    assert quoted(report) == ["both = await gather(plain(1), plain(2))"]
    assert report.endswith(f"  {obstacles.HAS_TASKS.cause}\n  {obstacles.HAS_TASKS.cure}")


def test_a_handler_that_cannot_be_compiled_away_is_blamed():
    report = explain(sieve(3), IOMonad(ask=abs))
    assert quoted(report) == ["return await provide(sieve(n - 1), ask, plain)"]
    assert "Put the handler around" in report


def test_a_pass_that_gives_up_names_the_statement():
    report = explain(asked_in_a_try(), FreeMonad())
    assert obstacles.CONTINUATION_ACROSS_TRY.cause in unwrapped(report)
    assert quoted(report) == ["return 1 // await ask(1)"]


def test_a_definition_of_the_library_is_blamed_on_the_line_that_uses_it():
    early = call_cc(INT, lambda escape: escape(1))
    report = explain(let(early, ret), ContMonad())
    assert obstacles.JUMPS.cause in unwrapped(report)
    assert quoted(report) == ["early = call_cc(INT, lambda escape: escape(1))"]


def test_each_of_several_obstacles_is_shown():
    term = let(gather(ret(1)), lambda _: sieve(1))
    report = explain(let(term, lambda _: hidden([ret(1)])), AsyncMonad(ask=abs))
    assert obstacles.HAS_TASKS.cause in unwrapped(report)
    assert "return await terms[0]" in quoted(report)


def test_a_monad_that_the_compiler_cannot_see_into_is_a_reason():
    report = explain(choose([1, 2]), Choices())
    assert "`bind`" in report.splitlines()[0]
    assert obstacles.UNKNOWN_MONAD.cause in unwrapped(report)


def test_a_computation_from_python_is_a_reason_for_binds():
    report = explain(lam(Bang(INT), lambda m: m), SearchMonad())
    assert obstacles.COMPUTATIONS_CROSS.cause in unwrapped(report)


def test_leaving_a_term_to_the_interpreter_is_explained():
    term = lam(Carrier(Total()), lambda x: control[x.type](lambda k: k(x)))
    report = explain(term, ContMonad())
    assert "`interpret`" in report.splitlines()[0]
    assert obstacles.CONTROL_AT_AN_ALGEBRA.cause in unwrapped(report)


def test_the_reason_of_a_step_is_shown():
    step = Step(ast.Constant(1), 0)
    step.fallback = Site(__file__, 1), "It has no source.", "Put it in a file."
    assert explain(step(INT)).endswith("import ast\n  It has no source.\n  Put it in a file.")


def test_an_ordinary_coroutine_is_blamed_once_with_its_own_reason():
    async def helper():
        return await ask(1)

    @program
    async def main() -> int:
        return await helper()

    report = explain(main, IOMonad(ask=abs))
    assert quoted(report) == ["return await helper()"]
    assert "`helper` is an ordinary coroutine" in report
    report = explain(helper, IOMonad(ask=abs))
    assert "importlib" not in report


def test_explaining_runs_nothing():
    calls = []
    term = provide(plain(1), ask, lambda n: calls.append(n) or n)
    explain(term)
    assert calls == []
    assert (run(term), calls) == (1, [1])
