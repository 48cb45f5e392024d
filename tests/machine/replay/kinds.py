"""Every kind of fork, as a function from a program that awaits `choose` to all its results."""

from pe_dsl import operation, program
from pe_dsl.effects import choose, uniform
from pe_dsl.handlers import handle, on, solutions
from pe_dsl.monads import (
    DistMonad,
    Done,
    FreeMonad,
    ListMonad,
    SearchMonad,
    SetMonad,
)


class Choices:
    """A user's monad."""

    def unit(self, value):
        return [value]

    def bind(self, values, rest):
        return [result for value in values for result in rest(value)]

    def choose(self, options):
        return list(options)

    def fail(self):
        return []


def breadth_first(tree):
    """The leaves of a tree. The last option of a node is resumed first."""
    trees, found = [tree], []
    for each in trees:
        if isinstance(node := each.step(), Done):
            found.append(node.value)
        elif node.name == "choose":
            trees += [node.resume(option) for option in reversed(node.arguments[0])]
    return found


@operation
async def among(options: object) -> object: ...


@program
async def by_operation(options):
    return await among(options)


@program
async def by_choice(options):
    return await choose(options)


@program
async def by_chance(options):
    return await uniform(options)


@program
async def alone(result) -> list:
    return [result]


@program
async def each_in_turn(options, resume) -> list:
    return [result for option in options for result in await resume(option)]


@program
async def for_later(options, resume) -> list:
    return [Later(resume, option) for option in options]


class Later:
    def __init__(self, resume, option):
        self.resume, self.option = resume, option


@program
async def queued(body) -> list:
    """Breadth first, with a `resume` that is stored and called after its clause has ended."""
    found, waiting = [], await handle(body, on(among, for_later), on_return=alone)
    while waiting:
        if isinstance(first := waiting.pop(0), Later):
            waiting += await first.resume(first.option)
        else:
            found.append(first)
    return found


def twice(body):
    return handle(body, on(among, each_in_turn), on_return=alone)


# For each kind, the program that chooses, and what gives the results of a computation.
KINDS = {
    "list": (by_choice, lambda engine, m: engine(m, ListMonad())),
    "depth first": (by_choice, lambda engine, m: [*engine(m, SearchMonad())]),
    "fair": (by_choice, lambda engine, m: [*engine(m, SearchMonad(fair=True))]),
    "set": (by_choice, lambda engine, m: [*engine(m, SetMonad())]),
    "dist": (by_chance, lambda engine, m: [*engine(m, DistMonad())]),
    "free": (by_choice, lambda engine, m: breadth_first(engine(m, FreeMonad()))),
    "user's": (by_choice, lambda engine, m: engine(m, Choices())),
    "solutions": (by_choice, lambda engine, m: [*engine(solutions(m))]),
    "twice": (by_operation, lambda engine, m: engine(twice(m))),
    "stored": (by_operation, lambda engine, m: engine(queued(m))),
}
MERGING = ("set", "dist")
IN_ORDER = ("list", "depth first", "solutions", "twice")
