"""Every kind of monad that the compiler tells apart, each with the operations that it supports."""

import asyncio
import itertools
from dataclasses import dataclass, field
from typing import Any

from pe_dsl import INT, STR, UNIT, Bang, Lam, TupleOf, lam, operation, ret
from pe_dsl.effects import (
    Error,
    Reader,
    State,
    Writer,
    bracket,
    choose,
    control,
    fail,
    flip,
    or_,
    score,
    uniform,
)
from pe_dsl.monads import (
    AsyncMonad,
    ContMonad,
    DistMonad,
    Done,
    ExceptionMonad,
    FreeMonad,
    IdentityMonad,
    IOMonad,
    ListMonad,
    ReaderMonad,
    SearchMonad,
    SetMonad,
    StateMonad,
    UncaughtError,
    WriterMonad,
)

cell, other, width, log = State(INT), State(TupleOf(INT, STR)), Reader(INT), Writer(INT)
oops, bad = Error("oops"), Error("bad", INT)
say, tick = operation("say", INT, returns=UNIT), operation("tick", returns=INT)


def _scoped(build):
    return Lam(lambda X: lam(Bang(X), lambda m: lam(Bang(X), lambda n: build(m, n))))


ERRORS = [
    oops.raise_,
    bad.raise_,
    _scoped(lambda m, n: oops.catch(m, lambda _: n)),
    Lam(lambda X: lam(Bang(X), lambda m: lam(X, lambda x: bad.catch(m, lambda _: ret(x))))),
]
CHOICE = [or_, fail, choose([1, 2, 1]), choose([True, False])]
BRACKET = Lam(lambda X: lam(Bang(X), lambda m: bracket(tick, lambda _: m, lambda r: say(r))))


class Logging:
    """A user's strict monad."""

    def unit(self, x):
        return x, ()

    def bind(self, m, f):
        y, more = f(m[0])
        return y, m[1] + more

    def say(self, n):
        return None, (n,)


class Counting:
    """A user's monad of functions."""

    def unit(self, x):
        return lambda n: (x, n)

    def bind(self, m, f):
        def counted(n):
            x, n = m(n)
            return f(x)(n)

        return counted

    def tick(self):
        return lambda n: (n, n + 1)


class Backtracking(ListMonad):
    """A subclass, which the compiler may not look into."""


class World:
    """The real world, whose record of effects is part of what is compared."""

    def __init__(self):
        self.events = []

    def say(self, n):
        self.events.append(n)
        if n == 3:
            raise KeyError(n)

    def tick(self):
        self.events.append("tick")
        return len(self.events)

    def observe(self, start):
        self.events.clear()
        try:
            return start(), self.events[:]
        except UncaughtError as uncaught:
            return uncaught.error, uncaught.payload, self.events[:]
        except KeyError:
            return KeyError, self.events[:]


def _walk(tree):
    node, seen = tree.step(), []
    while not isinstance(node, Done):
        seen.append((node.name, node.arguments))
        node = node.resume(len(seen) if node.name == "tick" else None).step()
    return node.value, seen


@dataclass
class Model:
    """`observe` turns a value of the monad into data."""

    name: str
    monad: Any
    operations: list = field(default_factory=list)
    observe: Any = lambda value: value

    def under(self, layer):
        monad, operations, given = LAYERS[layer]
        observe = self.observe if given is None else lambda m: self.observe(m(given))
        name = f"{layer}/{self.name}"
        return Model(name, monad(self.monad), operations + self.operations, observe)


LAYERS = {
    "state": (lambda m: StateMonad(cell, over=m), [cell.get, cell.put], 1),
    "pair": (lambda m: StateMonad(other, over=m), [other.get, other.put], (2, "s")),
    "reader": (
        lambda m: ReaderMonad(width, over=m),
        [width.ask, Lam(lambda X: lam(INT, lambda n: lam(Bang(X), lambda m: width.local(n, m))))],
        2,
    ),
    "writer": (lambda m: WriterMonad(log, over=m), [log.tell], None),
    "exception": (lambda m: ExceptionMonad(over=m), ERRORS, None),
}


def _real(name, kind, start, extra, **options):
    world = World()
    monad = kind(say=world.say, tick=world.tick, **options)
    return Model(name, monad, [say, tick, *extra], lambda m: world.observe(lambda: start(m)))


BOTTOMS = [
    Model("identity", IdentityMonad()),
    Model("list", ListMonad(), CHOICE),
    Model("set", SetMonad(), CHOICE),
    Model("dist", DistMonad(), [flip(0.25), uniform([1, 2, 1]), score(0.5), fail]),
    Model("search", SearchMonad(), CHOICE, list),
    Model("fair", SearchMonad(fair=True), CHOICE, list),
    Model("free", FreeMonad(), [say, tick], _walk),
    Model("cont", ContMonad(), [control], lambda m: m(lambda x: x)),
    _real("io", IOMonad, lambda m: m(), ERRORS),
    _real("async", AsyncMonad, lambda m: asyncio.run(m()), ERRORS),
    _real("bracket", IOMonad, lambda m: m(), [*ERRORS, BRACKET]),
    _real("mapping", IOMonad, lambda m: m(), [*ERRORS, BRACKET], errors={KeyError: oops}),
    Model("logging", Logging(), [say]),
    Model("counting", Counting(), [tick], lambda m: m(0)),
    Model("backtracking", Backtracking(), CHOICE),
]
_REFUSED = {"cont": "writer", "mapping": "exception"}


def stacks(height):
    """Each stack of this many different layers, over each bottom."""
    for model, layers in itertools.product(BOTTOMS, itertools.permutations(LAYERS, height)):
        if _REFUSED.get(model.name) not in layers:
            for layer in layers:
                model = model.under(layer)
            yield model
