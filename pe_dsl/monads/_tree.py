"""The tree of a program's operations: stepping through it, and drawing it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pe_dsl._kernel.constants import Operation
from pe_dsl._models.faults import bare_value
from pe_dsl._models.meanings import method_names
from pe_dsl._printing.displayed import Displayed
from pe_dsl._printing.formulas import Formula, Phrase, Token, TokenStyle, code, joined
from pe_dsl._printing.outlines import outline
from pe_dsl._support.errors import PETypeError, public
from pe_dsl._support.numerals import full_repr
from pe_dsl.monads._program import PERFORM, ComputationNode, PendingBinds, advance

A = TypeVar("A")


class Tree(Displayed, ComputationNode, Generic[A]):
    """A value of `FreeMonad`. It unfolds on demand, so it may be infinite.

    >>> from pe_dsl import run
    >>> from pe_dsl.effects import choose
    >>> from pe_dsl.monads import FreeMonad
    >>> run(choose([1, 2]), FreeMonad())
    choose((1, 2))
    ├─ 1 ↦ !1
    └─ 2 ↦ !2
    """

    __slots__ = ()

    @public
    def step(self) -> Done[A] | Request[A]:
        """Runs the program to its first operation or its result. The tree does not change."""
        node, stack = advance(Tree, self, None)
        while type(node) is not Tree and isinstance(node, Tree):  # a subclass, with its own `step`
            if stack is None:
                return node.step()
            node, stack = advance(Tree, node.step()._as_tree(), stack)
        if type(node) is not Tree:
            raise bare_value("FreeMonad", node, "a `Tree`")
        return Done(node._first) if node._rest is None else Request(node._first, stack)

    def _shared(self) -> Tree[A]:
        """Returns this tree, prepared to be stepped more than once."""
        return self

    def _formula(self) -> Formula:
        return outline(_root(self), _branches)


@dataclass(frozen=True, slots=True)
class Done(Generic[A]):
    """A leaf of a `Tree`: the program has returned `value`.

    >>> Done(1).value
    1
    """

    value: A

    def __repr__(self) -> str:
        return f"Done(value={full_repr(self.value)})"

    def _as_tree(self) -> Tree[A]:
        return Tree(self.value, None)


class Request(Generic[A]):
    """A node of a `Tree`: the program waits for the result of an operation.

    >>> from pe_dsl import run
    >>> from pe_dsl.effects import choose
    >>> from pe_dsl.monads import FreeMonad
    >>> request = run(choose([1, 2]), FreeMonad()).step()
    >>> request, request.resume(2).step()
    (Request('choose', ((1, 2),)), Done(value=2))
    """

    __slots__ = ("_operation", "_stack", "arguments")
    __match_args__ = ("name", "arguments", "resume")

    def __init__(self, call: tuple[Operation, tuple[Any, ...]], stack: PendingBinds) -> None:
        self._operation, self.arguments = call
        self._stack = stack

    @property
    def name(self) -> str:
        """The name of the operation."""
        return self._operation.name

    @property
    def effect(self) -> object:
        """The `State`, `Reader`, `Writer` or `Error` that it belongs to, or `None`."""
        return self._operation.effect

    def resume(self, result: object, /) -> Tree[A]:
        """The rest of the program, given the operation's result. It may be called many times."""
        done: Tree[A] = Tree(result, None)
        return done if self._stack is None else Tree(done, self._stack)

    def _as_tree(self) -> Tree[A]:
        return Tree(Tree((self._operation, self.arguments), PERFORM), self.resume)

    def __repr__(self) -> str:
        return f"Request({self.name!r}, {full_repr(self.arguments)})"


Node = Done[Any] | Request[Any] | Exception | None
"""What a drawing shows at one place. `None` is a subtree that depends on an unknown result."""


def _root(tree: Tree[Any]) -> Node:
    try:
        return tree.step()
    except Exception as error:  # one faulty branch should not hide the others
        return error


def _branches(node: Node) -> tuple[Formula, Iterable[tuple[Formula | None, Node]]]:
    if isinstance(node, Done):
        return Phrase("!", code(node.value)), ()
    if not isinstance(node, Request):
        return "⋮" if node is None else Token(TokenStyle.PROSE, f"raises {type(node).__name__}"), ()
    operation = node._operation
    plain = node.arguments[: operation.arity - operation.scopes]
    arguments = joined(", ", [*map(code, plain), *["…"] * operation.scopes])
    name = Token(TokenStyle.CONSTANT, method_names(operation)[0])
    return Phrase(name, "(", arguments, ")"), _subtrees(node)


def _subtrees(request: Request[Any]) -> Iterator[tuple[Formula | None, Node]]:
    """Yields a label and a subtree for each result of `request` that can be listed."""
    results: Iterable[object]
    match request.name, request.arguments:
        case ("fail", ()) | ("raise_", (_,)):
            return
        case "choose" | "uniform", (tuple(options),):
            results = options
        case "weighted", (tuple(options),) if all(type(o) is tuple and o for o in options):
            results = [option[0] for option in options]
        case "flip", _:
            results = True, False
        case _:
            # The engine accepts `None` just when the result has type Unit.
            rest = None if request._operation.scopes else _root(request.resume(None))
            yield None, None if isinstance(rest, PETypeError) else rest
            return
    for result in results:
        yield code(result), _root(request.resume(result))
