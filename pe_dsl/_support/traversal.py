"""The two ways to walk a term or a type: `trampoline` for recursion, and `postorder` for a loop.

Users build terms that are 100,000 nodes deep, which would overflow Python's stack. Both walks keep
their pending work on the heap, so a pass that uses one of them needs no care about depth.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import chain
from typing import Any, TypeAlias, TypeVar

T = TypeVar("T")

Recursion: TypeAlias = Generator[Any, Any, T]
"""A recursive function that writes `(yield f(x))` for each recursive call `f(x)`."""


def trampoline(call: Recursion[T]) -> T:
    """Runs a `Recursion` to its result, keeping the pending calls on the heap.

    An exception ends the whole recursion, and the pending calls cannot catch it. The caller gets
    the exception unchanged, even if it is a `StopIteration`.
    """
    pending: list[Recursion[Any]] = []
    result: Any = None
    while True:
        try:
            inner = call.send(result)
        except StopIteration as done:
            if not pending:
                return done.value  # type: ignore[no-any-return]
            call, result = pending.pop(), done.value
        except RuntimeError as error:
            # Python turns a `StopIteration` that leaves a generator into a `RuntimeError`. Unlike a
            # `RuntimeError` that the generator raised, that one has none of the generator's frames.
            stop, frames = error.__cause__, error.__traceback__
            if not isinstance(stop, StopIteration) or frames is None or frames.tb_next is not None:
                raise
            break
        else:
            pending.append(call)
            call, result = inner, None
    raise stop


def postorder(root: T, children: Callable[[T], Iterable[T]]) -> Iterator[T]:
    """Yields each node of a graph once, after its children. Nodes are compared by identity."""
    seen = {id(root)}
    pending = [(root, iter(children(root)))]
    while pending:
        for child in pending[-1][1]:
            if id(child) not in seen:
                seen.add(id(child))
                pending.append((child, iter(children(child))))
                break
        else:
            yield pending.pop()[0]


def shared(nodes: Iterable[T], children: Callable[[T], Iterable[T]]) -> set[int]:
    """The `id`s of the nodes that occur as a child more than once."""
    uses = Counter(map(id, chain.from_iterable(map(children, nodes))))
    return {node for node, count in uses.items() if count > 1}


def deferred(call: Recursion[T]) -> Recursion[T]:
    """Makes a recursive call with a typed result.

    `yield from deferred(f(x))` does the same as `yield f(x)`, but mypy knows the type of its value.
    """
    return (yield call)  # type: ignore[no-any-return]
