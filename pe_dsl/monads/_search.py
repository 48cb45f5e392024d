"""`SearchMonad`, which walks the tree of a program's choices only as far as it is asked to."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from operator import length_hint
from typing import Any, Generic, TypeVar

from pe_dsl._kernel.constants import INTRINSIC, Operation
from pe_dsl._models.faults import bare_value
from pe_dsl._models.meanings import PureMonad
from pe_dsl._models.protocols import Again
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl.effects._choice import CHOOSE
from pe_dsl.monads._program import PERFORM
from pe_dsl.monads._tree import Done, Request, Tree

A = TypeVar("A")
B = TypeVar("B")

PAUSE = Operation("pause", 0, declaration=INTRINSIC)
"""The operation by which a fair search regains control at each recursive call.

Without it, a branch that makes no choices could run for ever and starve the others.
"""

_TURN = 100  # pauses in a row, after which a branch lets the others go on
_EXHAUSTED = object()


class Search(Iterator[A], Generic[A]):
    """A value of `SearchMonad`: an iterator over the results of a search.

    `bind` sees all the results, however many have been taken from the iterator.
    """

    __slots__ = ("_results", "_tree")

    def __init__(self, tree: Tree[A], fair: bool) -> None:
        self._tree = tree
        self._results = walk(tree, fair)

    @public
    def __next__(self) -> A:
        return next(self._results)

    def __repr__(self) -> str:
        return "<Search computation>"


def walk(tree: Tree[A], fair: bool) -> Iterator[A]:
    """Yields the results of a tree of choices.

    A choice that has options left waits on a stack, or in a queue if the search is `fair`.
    """
    choices: deque[tuple[Request[A], Iterator[Any]]] = deque()
    node: Done[A] | Request[A] = tree.step()
    while True:
        for _ in range(_TURN):
            if isinstance(node, Done) or node._operation is not PAUSE:
                break
            node = node.resume(None).step()
        if isinstance(node, Done):
            yield node.value
        elif node._operation is PAUSE or node.arguments:
            choices.append((node, iter(node.arguments[0] if node.arguments else [None])))
        while choices:
            choice, options = choices.popleft() if fair else choices.pop()
            if (option := next(options, _EXHAUSTED)) is not _EXHAUSTED:
                if _may_have_more(options):  # so a loop through last options takes no room
                    choices.append((choice, options))
                node = choice.resume(option).step()
                break
        else:
            return


def _may_have_more(options: Iterator[object]) -> bool:
    try:
        return bool(length_hint(options, 1))
    except OverflowError:  # as for a range of over 2**63 elements
        return True


class SearchMonad(PureMonad):
    """An iterator of the results, which searches only as far as it is asked to.

    It goes depth first, in the order of `ListMonad`. If it is `fair` it takes turns among the
    branches, and so comes to every result even if some branches never end.

    >>> from pe_dsl import run
    >>> from pe_dsl.effects import choose
    >>> next(run(choose([2, 1, 2]), SearchMonad()))
    2
    """

    _fair = False

    @public
    def __init__(self, fair: bool = False) -> None:
        if type(fair) is not bool:
            raise PETypeError._at(f"`fair` must be `True` or `False`, but got {describe(fair)}")
        self._fair = fair

    def unit(self, value: A, /) -> Search[A]:
        return Search(Tree(value, None), self._fair)

    def bind(self, computation: Search[A], rest: Callable[[A], Search[B]], /) -> Search[B]:
        return Search(Tree(self._tree(computation), lambda x: self._tree(rest(x))), self._fair)

    def loop(self, step: Callable[[Any], Search[Any]], seed: Any, /) -> Search[Any]:
        def then(outcome: Any) -> Tree[Any]:
            if type(outcome) is Again:
                return Tree(self._tree(step(outcome.seed)), then)
            return Tree(outcome, None)

        return Search(Tree(Tree(Again(seed), None), then), self._fair)

    def choose(self, options: Iterable[A], /) -> Search[A]:
        """`options` may be endless. It is iterated anew each time that the choice is made."""
        return Search(Tree((CHOOSE, (options,)), PERFORM), self._fair)

    def fail(self) -> Search[Any]:
        return self.choose(())

    def _tree(self, computation: Search[A]) -> Tree[A]:
        if not isinstance(computation, Search):
            raise bare_value(self, computation, "an iterator that it has made, as by `choose`")
        return computation._tree

    def __repr__(self) -> str:
        return f"{type(self).__name__}({'fair=True' * self._fair})"
