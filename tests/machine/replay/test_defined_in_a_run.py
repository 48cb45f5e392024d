"""A program that is defined during a run belongs to the path that has defined it."""

import pytest

from pe_dsl import let, operation, program, ret, run
from pe_dsl.effects import State, choose
from pe_dsl.handlers import handle, on, provide, solutions, with_state
from pe_dsl.monads import ListMonad
from tests.machine.replay.kinds import KINDS, MERGING

kept = State(object, "kept")


@operation
async def ticket() -> int: ...


def counting_in_a_cell():
    n = 0

    @program
    async def count() -> int:
        nonlocal n
        n += 1
        return n

    return count


def counting_in_a_default():
    @program
    async def count(calls=[]) -> int:  # noqa: B006
        calls.append(None)
        return len(calls)

    return count


def counting_in_a_clause():
    calls = []

    @program
    async def clause(resume):
        calls.append(None)
        return await resume(len(calls))

    return clause


def counting_in_a_term():
    count = counting_in_a_cell()
    return let(count, lambda n: ret(n))


async def holds_the_program(pick):
    count = counting_in_a_cell()
    await pick([1, 2])
    return await count()


async def holds_its_default(pick):
    count = counting_in_a_default()
    await pick([1, 2])
    return await count()


async def holds_a_call(pick):
    call = counting_in_a_cell()()
    await pick([1, 2])
    return await call


async def holds_a_term(pick):
    term = counting_in_a_term()
    await pick([1, 2])
    return await term


async def holds_a_clause(pick):
    clause = counting_in_a_clause()
    await pick([1, 2])
    return await handle(ticket(), on(ticket, clause))


async def holds_an_attribute(pick):
    count = counting_in_a_cell()
    count.seen = []
    n = await pick([1, 2])
    count.seen.append(n)
    return len(count.seen)


async def holds_it_in_a_state(pick):
    async def body():
        await pick([1, 2])
        return await (await kept.get)()

    return (await with_state(body(), kept, counting_in_a_cell()))[0]


@pytest.mark.filterwarnings("ignore:.* is shared by all paths")
@pytest.mark.parametrize("kind", ["list", "dist", "free", "solutions", "stored"])
@pytest.mark.parametrize(
    "function",
    [
        holds_the_program,
        holds_its_default,
        holds_a_call,
        holds_a_term,
        holds_a_clause,
        holds_an_attribute,
        holds_it_in_a_state,
    ],
)
def test_each_path_has_its_own(engine, kind, function):
    pick, results_of = KINDS[kind]
    assert results_of(engine, program(function)(pick)) == ([1] if kind in MERGING else [1, 1])


def test_code_that_runs_without_the_machine_has_its_own(engine):
    @program
    async def main():
        count = counting_in_a_cell()
        count.seen = []
        await choose([1, 2])
        count.seen.append(None)
        return len(count.seen)

    assert engine(main, ListMonad()) == [1, 1]


@program
async def after_a_choice(count):
    await choose([1, 2])
    return await count()


def test_a_program_from_before_the_run_is_shared(engine, replays):
    assert engine(after_a_choice(counting_in_a_cell()), ListMonad()) == [1, 2]
    assert replays == []


def test_a_program_from_before_a_handler_is_shared_within_it(engine):
    async def main():
        count = counting_in_a_cell()
        return await solutions(after_a_choice(count)), await count()

    assert engine(main()) == ((1, 2), 3)


def counting_in_a_body():
    calls = []

    async def body(_):
        calls.append(None)
        return len(calls)

    return let(ret(0), body)


def counting_in_a_fake():
    calls = []
    return provide(ticket(), ticket, lambda: calls.append(None) or len(calls))


def an_operation():
    @operation
    async def local() -> int: ...

    return local


@pytest.mark.parametrize("make", [counting_in_a_body, counting_in_a_fake])
def test_a_function_in_a_term_that_a_path_has_built_is_its_own(engine, make):
    @program
    async def awaits_it():
        term = make()
        await choose([1, 2])
        return await term

    @program
    async def runs_it():
        term = make()
        await choose([1, 2])
        return run(term)

    assert engine(awaits_it, ListMonad()) == engine(runs_it, ListMonad()) == [1, 1]


def test_an_operation_that_a_path_has_declared_has_its_own_attributes(engine):
    @program
    async def main():
        local = an_operation()
        local.seen = []
        n = await choose([1, 2])
        local.seen.append(n)
        return local.seen

    assert engine(main, ListMonad()) == [[1], [2]]
