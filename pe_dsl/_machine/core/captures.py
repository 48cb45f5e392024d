"""Shows a fork the objects that a term has captured, if the term appears during a run.

For example, the fake in `provide(body, op, seen.append)` is a constant of the compiled code, where
a fork would not see it. Yet the computation may have made `seen`, and a fresh run would then make
another. So while such a term runs, a frame on the stack holds its constants. The code holds them
too, so a fork finds that they are not the computation's alone, and replays the computation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from types import CellType
from typing import Any

from pe_dsl._forms.python.steps import Step
from pe_dsl._heap.graphs import Walker
from pe_dsl._heap.layouts import Kept
from pe_dsl._machine.core.frames import Frame, Suspension
from pe_dsl._machine.replay.sharing import Sharing


class Captures(Kept):
    """The objects that the steps of one term can reach without being given them."""

    __slots__ = ("__weakref__", "globals", "objects")

    def __init__(self, steps: Iterable[Step]) -> None:
        self.globals: list[object] = []
        found: dict[int, object] = {}
        for step in steps:
            for each in step.reads():
                if type(each) is CellType:
                    found[id(each)] = each
                else:
                    self.globals.append(each)
            found.update({id(it): it for it in step.constants if type(it) is not dict})
        walker = Walker()
        self.objects = tuple([each for each in found.values() if walker.graph([each])])

    def around(self, code: Callable[..., Any], sharing: Sharing) -> Callable[..., Any]:
        """Wraps `code` so that, when it suspends, a frame holds the objects that it has captured.

        Objects that are known to be shared by all paths are left out.
        """
        sharing.include(self, self.globals)
        if not (
            unknown := self.objects and [it for it in self.objects if id(it) not in sharing.shared]
        ):
            return code
        frame = (_holding, *unknown)

        def holding(*where: object) -> Any:
            if type(result := code(*where)) is Suspension:
                result.append(frame)
            return result

        return holding


def _holding(frame: Frame, result: object, context: object) -> object:
    return result
