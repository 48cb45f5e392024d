"""The later resumptions of a fork that cannot be copied: each is replayed from a checkpoint."""

from __future__ import annotations

from typing import Any

from pe_dsl._heap.graphs import Observed, below
from pe_dsl._heap.layouts import ATOMS
from pe_dsl._machine.replay.holdings import Holdings
from pe_dsl._machine.replay.records import (
    Answer,
    Crossed,
    Expected,
)
from pe_dsl._machine.replay.trails import Asking, Path, Trail
from pe_dsl._support.slow_ways import Reason


class Replaying:
    """A fork whose later resumptions are replayed.

    `suspects` has the objects that were held from outside. Any that a replay holds again is shared.
    `count` is the number of objects that had crossed when the fork was first resumed.
    """

    __slots__ = ("count", "effects", "expected", "reason", "suspects", "watched")

    def __init__(
        self, holdings: Holdings | None, reason: Reason, expected: Expected | None = None
    ) -> None:
        """There is no need for the `holdings` if the computation has been given no object."""
        self.reason = reason
        self.expected = expected if expected and expected.contents else None
        self.watched: list[Observed] = []
        self.suspects: dict[int, object] = {}
        self.effects: Answer | None = None
        self.count = -1
        if holdings is not None:
            graph = holdings.graph
            given = below(graph, holdings.given)
            held = below(graph, holdings.held - given) - given if holdings.strangers else ()
            self.watched = [
                Observed.of(graph[key]) for key in given if graph[key].layout.is_visible
            ]
            self.suspects = {k: graph[k].value for k in held if not graph[k].layout.is_internal}

    def has_changed(self) -> bool:
        return any(observed.has_changed() for observed in self.watched)

    def note_effects(self, trail: Trail, asking: Asking) -> None:
        """Record what the clause has done to the arguments, for every resumption to have."""
        path, _, objects = asking
        if self.count < 0:
            if objects:
                trail.note(asking, None)
                self.effects = trail.path[2]  # type: ignore[assignment]
            self.count, self.watched = len(path[3].objects) if path[3] else 0, []

    def first(self, trail: Trail, asking: Asking, result: object) -> None:
        self.note_effects(trail, asking)
        path, question, _ = asking
        trail.note((path, question, ()), result)
        if self.effects is not None:
            _, _, answer, crossed = trail.path
            trail.path = path, question, self._with_effects(answer), crossed

    def _with_effects(self, answer: object) -> Answer:
        found = answer if type(answer) is Answer else Answer(answer, {}, {})
        found.before = self.effects
        return found

    def later(self, trail: Trail, asking: Asking, result: object) -> tuple[Any, Any]:
        trail.slow_ways.meet(self.reason)
        if self.count < 0:
            self.note_effects(trail, asking)
        path, question, _ = asking
        old = path[3]
        if type(result) not in ATOMS and (old is not None or trail.crossings.graph([result])):
            result = Answer.later(result, trail.crossings, old or Crossed(), self.count)
        if self.effects is not None or self.expected is not None:
            result = self._with_effects(result)
            result.expected = self.expected
        last = path, question, result, None
        script: list[Path] = [last]
        link = path
        while link[0] is not None:
            script.append(link)
            link = link[0]
        _, checkpoint, answer, _ = link
        root, crossed = checkpoint.restarted(() if old is None else old.seeds, question[2])
        if old is not None or self.suspects or type(last[2]) is Answer:
            crossed = crossed or Crossed()
            crossed.suspects = dict(self.suspects)
        if type(answer) is Answer:
            answer = answer.given(crossed, question[2])
        trail.path, trail.script = (path, question, last[2], crossed), script
        return root, answer
