"""The two ways to walk syntax. Neither uses Python's stack, so no pass has a depth limit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import chain
from typing import Any, TypeAlias, TypeVar

T = TypeVar("T")

Recursion: TypeAlias = Generator[Any, Any, T]
"""A recursive function that writes `(yield f(x))` for each recursive call `f(x)`."""


def trampoline(call: Recursion[T]) -> T:
    """Finish a `Recursion`, with its pending calls on the heap.

    An exception abandons the pending calls: they cannot catch it. It comes out as it was raised,
    even if it is a `StopIteration`.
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
            # Python's substitute for a `StopIteration` is made once the generator's frame is gone.
            stop, frames = error.__cause__, error.__traceback__
            if not isinstance(stop, StopIteration) or frames is None or frames.tb_next is not None:
                raise
            break
        else:
            pending.append(call)
            call, result = inner, None
    raise stop


def postorder(root: T, children: Callable[[T], Iterable[T]]) -> Iterator[T]:
    """Each node of a graph once, after its children."""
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
    """The `id`s of those nodes that are a child more than once."""
    uses = Counter(map(id, chain.from_iterable(map(children, nodes))))
    return {node for node, count in uses.items() if count > 1}


def deferred(call: Recursion[T]) -> Recursion[T]:
    """`yield from deferred(f(x))` is `yield f(x)`, with the type of its result."""
    return (yield call)  # type: ignore[no-any-return]
