"""Keeps a later path from changing an argument that an earlier path has returned.

A hashable argument stays itself on each path that finds it unchanged, so that it is still equal to
itself. One path may therefore return it, and a later path may change it. When that later path ends,
its own result is given a copy, and the argument is put back as the earlier result had it.

To copy the argument for every path would be simpler. But then a search that picks among the
caller's objects would return strangers.
"""

from __future__ import annotations

from pe_dsl._heap.graphs import Observed, Walker, above
from pe_dsl._heap.layouts import ATOMS, Kept
from pe_dsl._heap.snapshots import partly_copied
from pe_dsl._machine.replay.refusals import cannot_put_back


class ReturnedArguments(Kept):
    """Remembers which of the run's arguments have been returned, and in what state.

    `contested` has the `id` of each argument, or part of one, that several paths may be given.
    `returned` has the state of those that are in some result. No path is running while `is_idle`,
    so a change at such a time is the work of whoever has the result, and is left alone.
    """

    __slots__ = ("contested", "is_idle", "returned", "walker")

    def __init__(self, walker: Walker) -> None:
        self.walker = walker
        self.contested: set[int] = set()
        self.returned: dict[int, Observed] = {}
        self.is_idle = False

    def begin_path(self) -> None:
        """A later resumption is about to be given its objects."""
        self.end_path()  # the last one may have failed
        self.go_on()

    def go_on(self) -> None:
        """A path is about to run. Whatever has been changed while none did is to stay so."""
        returned = self.returned.values() if self.is_idle else ()
        if changed := [each.value for each in returned if each.has_changed()]:
            graph = self.walker.graph(changed)
            self.returned |= {key: Observed.of(graph[key]) for key in graph.keys() & self.returned}
        self.is_idle = False

    def end_path(self) -> None:
        """Puts back whatever the path has changed in the earlier results."""
        for each in () if self.is_idle else self.returned.values():
            if each.has_changed() and each.layout.fill is not None:
                each.layout.fill(each.value, each.label, each.parts)
        self.is_idle = True

    def settled(self, result: object) -> object:
        """Ends a path, and gives its result in a form that no other path will change."""
        graph = {} if type(result) in ATOMS else self.walker.graph([result])
        changed = [key for key in graph.keys() & self.returned if self.returned[key].has_changed()]
        copied = above(graph, changed)
        result = partly_copied(graph, copied, result, lambda value: cannot_put_back(value, None))
        self.end_path()
        new = (graph.keys() & self.contested) - copied - self.returned.keys()
        self.returned.update({key: Observed.of(graph[key]) for key in new})
        return result
