"""Turns a computation of a library monad into data that `==` can compare."""

from __future__ import annotations

from collections.abc import Callable, Coroutine, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeAlias

from pe_dsl._kernel import types
from pe_dsl._kernel.constants import Operation
from pe_dsl._kernel.ranges import LongRange
from pe_dsl._kernel.terms import Term, operation_of, subterms
from pe_dsl._kernel.types import Arrow, BaseType, SeqType, TupleType, Type
from pe_dsl._models.meanings import as_monad, name_of
from pe_dsl._models.protocols import Monad
from pe_dsl._support.errors import public
from pe_dsl._support.numerals import full_repr
from pe_dsl.effects import Error
from pe_dsl.laws._verdicts import InconclusiveError
from pe_dsl.monads import (
    AsyncMonad,
    ContMonad,
    Done,
    FreeMonad,
    IOMonad,
    Ok,
    Raised,
    ReaderMonad,
    Request,
    SearchMonad,
    StateMonad,
    Tree,
    UncaughtError,
)
from pe_dsl.monads._transformer import Transformer, layers
from pe_dsl.strategies._data import small_values
from pe_dsl.strategies._operations import operations_of
from pe_dsl.strategies._public import as_terms

Samples = Callable[[Type], Sequence[object]]
"""Some values of a type: first states, environments, and answers to operations."""

_TREE_NODES = 400  # enough for every path of a small program, in a few milliseconds
_WALK_NODES = 2500  # two operations for each element of the longest list that a program is given
_DEEPEST = (
    60  # below this a tree is only walked, so that `==` and `repr` stay within Python's stack
)
_ASK = "Give `observe=`, a function from a computation to plain data."


@dataclass(frozen=True, slots=True, repr=False)
class Cases:
    """What happens for each of some inputs."""

    pairs: tuple[tuple[object, object], ...]

    def __repr__(self) -> str:
        cases = [f"{full_repr(given)}: {full_repr(outcome)}" for given, outcome in self.pairs]
        return "{" + ", ".join(cases) + "}"


@dataclass(frozen=True, slots=True, repr=False)
class Asked:
    """A node of a tree: an operation, its arguments, and what follows each answer."""

    operation: Operation
    arguments: tuple[object, ...]
    then: Cases

    @property
    def call(self) -> Asked:
        """The operation and its arguments alone."""
        return Asked(self.operation, self.arguments, _END)

    def __repr__(self) -> str:
        call = f"{self.operation.name}({', '.join(map(full_repr, self.arguments))})"
        match self.then.pairs:
            case ():
                return call
            case ((None, rest),):
                return f"{call}; {full_repr(rest)}"
        return f"{call} {self.then!r}"


@dataclass(frozen=True, slots=True)
class Walk:
    """One path down a tree: each operation with the answer that it was given, and then the rest.

    A tree is cut off after a few hundred nodes. A walk reaches the end of a much longer run.
    """

    moves: tuple[tuple[Asked, object], ...]
    rest: object

    def after(self, count: int) -> object:
        """What the computation does when it has made so many moves."""
        return self.moves[count][0] if count < len(self.moves) else self.rest


_Node: TypeAlias = Done[Any] | Request[Any]
_Leaf: TypeAlias = Callable[[object], object]


@dataclass(slots=True)
class _Room:
    """How many more nodes of a tree may be visited."""

    nodes: int

    def take(self) -> bool:
        self.nodes -= 1
        return self.nodes >= 0


def fixed_samples(ty: Type) -> Sequence[object]:
    match ty:
        case BaseType() if known := small_values(ty):
            return known[:3]
        case SeqType(element):
            return [(), tuple(fixed_samples(element))]
        case TupleType(items):
            columns = [fixed_samples(item) for item in items]
            rows = [tuple(c[(row + n) % len(c)] for n, c in enumerate(columns)) for row in range(3)]
            return list(dict.fromkeys(rows))
    raise no_samples(ty)


def no_samples(ty: Type) -> InconclusiveError:
    return InconclusiveError._at(
        f"a computation cannot be observed without sample values of type `{ty}`", _ASK
    )


def signatures(terms: Iterable[Term]) -> dict[Operation, Type]:
    """The type of each operation that some terms mention."""
    nodes = (node for term in terms for node in subterms(term))
    return {op: node.type for node in nodes if (op := operation_of(node)) is not None}


class Observer:
    def __init__(
        self, signatures: dict[Operation, Type], samples: Samples, starts: int | None = None
    ) -> None:
        """A function of a state or an environment is tried on `starts` samples, or on all."""
        self.signatures = signatures
        self.samples = samples
        self.starts = starts

    def observe(self, computation: Any, monad: Monad) -> Any:
        match monad:
            case StateMonad(state=effect) | ReaderMonad(reader=effect):
                starts = self.samples(effect.type)[: self.starts]
                return Cases(tuple([(s, self.observe(computation(s), monad.over)) for s in starts]))
            case Transformer():
                return self.observe(computation, monad.over)
            case SearchMonad():  # which may be endless, and is not to be used up
                return [*islice(monad.bind(computation, monad.unit), _TREE_NODES)]
            case ContMonad():
                return computation(Done)
            case FreeMonad():
                return self._unfold(computation, Done, _Room(_TREE_NODES))
            case IOMonad() | AsyncMonad():
                try:
                    result = computation()
                    return Ok(result if isinstance(monad, IOMonad) else _finish(result, monad))
                except UncaughtError as uncaught:
                    return Raised(uncaught.error, uncaught.payload)
        return computation

    def walk(self, tree: Tree[Any], turns: Sequence[int]) -> Walk:
        """Follow one path of a tree. `turns` picks each answer, and is used round and round."""
        return self._walk(tree.step(), turns, Done, _Room(_WALK_NODES))

    def _walk(self, node: _Node, turns: Sequence[int], leaf: _Leaf, room: _Room) -> Walk:
        moves: list[tuple[Asked, object]] = []
        while isinstance(node, Request) and not node._operation.scopes:
            call = Asked(node._operation, node.arguments, _END)
            if not (answers := self._answers(node)):
                return Walk(tuple(moves), call)
            moves.append((call, answers[turns[len(moves) % len(turns)] % len(answers)]))
            if not room.take():
                return Walk(tuple(moves), ...)
            node = node.resume(moves[-1][1]).step()
        return Walk(tuple(moves), self._branches(node, leaf, room, _DEEPEST))

    def _cases(self, ty: Type, outcome: Callable[[object], object]) -> Cases:
        return Cases(tuple([(sample, outcome(sample)) for sample in self.samples(ty)]))

    def _unfold(self, tree: Tree[Any], leaf: _Leaf, room: _Room, depth: int = 0) -> object:
        """A tree may be infinite, so it is cut off when there is no `room` for more nodes."""
        if not room.take():
            return ...
        if depth < _DEEPEST:
            return self._branches(tree.step(), leaf, room, depth)
        return self._walk(tree.step(), [0], leaf, room)

    def _branches(self, node: _Node, leaf: _Leaf, room: _Room, depth: int) -> object:
        """A node, with what follows each sample answer."""
        if isinstance(node, Done):
            return leaf(node.value)

        def then(answer: object) -> object:
            return self._unfold(node.resume(answer), leaf, room, depth + 1)

        operation = node._operation
        plain = node.arguments[: operation.arity - operation.scopes]
        if not operation.scopes:
            branches = [(answer, then(answer)) for answer in self._answers(node)]
            return Asked(operation, plain, Cases(tuple(branches)))

        def scope(place: int) -> object:
            def unfolded(*given: object) -> object:
                inside = node.arguments[place](*given)
                return self._unfold(inside, lambda x: Done(then(x)), room, depth + 1)

            ty = self._signature(node)[0][place]
            return self._cases(ty.domain, unfolded) if isinstance(ty, Arrow) else unfolded()

        scopes = [scope(place) for place in range(len(plain), operation.arity)]
        return Asked(operation, (*plain, *scopes), _END)

    def _answers(self, request: Request[Any]) -> Sequence[object]:
        operation = request._operation
        if operation.name == "fail" or isinstance(operation.effect, Error):
            return ()
        if operation.name in ("choose", "uniform") and operation.arity == 1:
            options: Sequence[object] = request.arguments[0]
            return options[:_TREE_NODES] if type(options) is LongRange else options
        if operation.name == "weighted" and operation.arity == 1:
            return [option for option, _ in request.arguments[0]]
        result = types.unbang(self._signature(request)[1])
        assert result is not None
        return self.samples(result)

    def _signature(self, request: Request[Any]) -> tuple[list[Type], Type]:
        operation = request._operation
        if operation not in self.signatures:
            raise InconclusiveError._at(
                f"a tree cannot be observed without the type of `{operation.name}`",
                "List that operation, or the term that the tree came from, in `operations=`.",
            )
        return types.signature(self.signatures[operation], operation.arity)


_END = Cases(())


def _finish(coroutine: Coroutine[object, None, object], monad: Monad) -> object:
    """Runs a coroutine that never waits to its end, without an event loop."""
    try:
        coroutine.send(None)
    except StopIteration as done:
        return done.value
    coroutine.close()
    raise InconclusiveError._at(f"a computation of {name_of(monad)} waits for something", _ASK)


@public
def observe(computation: Any, monad: Monad, *, operations: Iterable[Term] | None = None) -> Any:
    """A value of a library monad, or of a stack of them, as data that `==` can compare.

    A function of a state or an environment is tried on a few. A tree is unfolded, for which the
    types of its `operations` are needed. Real effects are performed.

    >>> from pe_dsl import INT, run
    >>> from pe_dsl.effects import State
    >>> cell = State(INT)
    >>> observe(run(cell.get, StateMonad(cell)), StateMonad(cell))
    {0: (0, 0), 1: (1, 1), 2: (2, 2)}
    """
    model = as_monad(monad)
    terms = [] if operations is None else as_terms(operations, "operations")
    if any(isinstance(layer, FreeMonad) for layer in layers(model)):
        terms += operations_of(model)
    return Observer(signatures(terms), fixed_samples).observe(computation, model)
