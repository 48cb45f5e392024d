"""The free monad, and its algebras: handlers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from pe_dsl._kernel.concurrency import CONCURRENT
from pe_dsl._kernel.constants import CALL_CC, Operation
from pe_dsl._models.faults import bare_value
from pe_dsl._models.limits import enter, stretch
from pe_dsl._models.meanings import Meaning, method_named, method_names, require_distinct_methods
from pe_dsl._support.errors import DepthError, ModelError, public
from pe_dsl.monads._program import PERFORM, NodeMonad
from pe_dsl.monads._tree import Done, Tree

A = TypeVar("A")
B = TypeVar("B")


class FreeMonad(NodeMonad):
    """Records a program's operations in a `Tree`, and gives them no meaning.

    >>> from pe_dsl import INT, operation, run
    >>> run(operation("read", returns=INT), FreeMonad()).step()
    Request('read', ())
    """

    _kind = Tree

    def unit(self, value: A, /) -> Tree[A]:
        return Tree(value, None)

    def bind(self, computation: Tree[A], rest: Callable[[A], Tree[B]], /) -> Tree[B]:
        return Tree(computation, rest)

    def _meaning(self, operation: Operation) -> Meaning | None:
        if operation == CALL_CC or operation.declaration == CONCURRENT:
            return None
        return lambda *arguments: Tree((operation, arguments), PERFORM)

    def _nonlinearity(self, operation: Operation) -> str | None:
        return (
            "A tree satisfies no equation, so a scope commutes with no operation. "
            "Use `catch`, or an operation made by `scoped_operation`."
        )


class Handler:
    """An algebra of `FreeMonad`. Subclass it, and write a method for each operation.

    The method takes the operation's arguments and then `resume`. `resume(result)` runs the rest of
    the program under the same handler, and returns the answer.

    >>> from pe_dsl import run
    >>> from pe_dsl.effects import choose
    >>> class Best(Handler):
    ...     def choose(self, options, resume): return max(map(resume, options))
    >>> run(choose([1, -3, 2]), FreeMonad(), at=Best())(abs)
    3
    """

    @public
    def extend(self, computation: Tree[A], function: Callable[[A], Any], /) -> Any:
        """Folds a tree, with `function` at each leaf and this handler's methods at the nodes."""
        if not isinstance(computation, Tree):
            raise bare_value(FreeMonad(), computation, "a `Tree`")
        methods: dict[Operation, Meaning] = {}

        def too_deep() -> DepthError:
            return DepthError._at(
                f"the tree is too deep for {type(self).__name__}: each `resume` is a Python call",
                "Walk it in a loop with `Tree.step`, which goes to any depth.",
            )

        def fold(tree: Tree[A]) -> Any:
            node = tree.step()
            if isinstance(node, Done):
                return function(node.value)
            if not stretch():
                raise too_deep()
            method = methods.get(node._operation) or _add_method(self, node._operation, methods)

            def resume(result: object) -> Any:
                return fold(node.resume(result))

            # On Python 3.11 a call with `*` uses the C stack, whose size is fixed. So the usual
            # arities are spelled out.
            match node.arguments:
                case ():
                    return method(resume)
                case (only,):
                    return method(only, resume)
            return method(*node.arguments, resume)

        return enter(lambda: fold(computation), too_deep)


def _add_method(
    handler: Handler, operation: Operation, methods: dict[Operation, Meaning]
) -> Meaning:
    method = method_named(handler, operation, extra=1)
    if method is None:
        raise ModelError._at(
            f"the handler {type(handler).__name__} has no method `{method_names(operation)[0]}`",
            "It needs one for each operation in the tree, with `resume` as its last parameter.",
        )
    methods[operation] = method
    require_distinct_methods(handler, methods)
    return method
