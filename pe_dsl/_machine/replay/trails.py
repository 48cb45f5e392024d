"""A computation that may fork, and the path that it is on: its questions and their answers.

Every engine uses these in the same way. At an operation whose answer comes from outside the
computation, it first looks at `Trail.script`. If that is not empty, a replay is under way, and
`Trail.answer` gives the answer. Otherwise the engine makes a `Fork` of the rest of the computation,
and calls `Fork.take` for each resumption. For an operation that answers just once, and in place,
`Trail.ask` and `Trail.note` will do.
"""

from __future__ import annotations

from collections.abc import Sequence, Set
from typing import Any, Protocol, TypeAlias

from pe_dsl._heap.flat import FlatWalker
from pe_dsl._heap.graphs import Walker
from pe_dsl._heap.layouts import ATOMS, Kept
from pe_dsl._heap.suspended import Check
from pe_dsl._machine.replay import refusals
from pe_dsl._machine.replay.loans import Loan
from pe_dsl._machine.replay.records import (
    Answer,
    Crossed,
    Outline,
    Owner,
    everything,
    translated,
)
from pe_dsl._machine.replay.results import ReturnedArguments
from pe_dsl._machine.replay.routes import ROUTES, Routes
from pe_dsl._machine.replay.sharing import Sharing
from pe_dsl._support.source import Site

Arguments: TypeAlias = tuple[Any, ...]

Question: TypeAlias = tuple[object, "Arguments | Outline", Site | None]
"""The operation, in whatever form the engine knows it; its arguments; and the user's line."""

Path: TypeAlias = tuple["Path | None", Any, object, Crossed | None]
"""A linked list that forks share: the earlier path, a question, its answer, and what has crossed.

The first link has no earlier path, and in place of a question it has the `Fork` that is the last
checkpoint. These are plain tuples because one is made at every resumption.
"""

UNREPEATABLE = object()
"""In place of an operation that has run a part of the computation itself, as a scoped one does."""


class Waiting(Protocol):
    """The fork at which the last path has stopped."""

    def leave_contexts(self) -> None:
        """Leave each `with` that is open, before another path runs."""


class Trail(Kept):
    """One computation that may fork: a whole run, or the body of one handler.

    `path` belongs to the resumption that is now running. `script` has the links that a replay has
    still to go through, the next one last.
    """

    __slots__ = (
        "bindings",
        "checks",
        "crossings",
        "is_contested",
        "lent",
        "path",
        "results",
        "routes",
        "script",
        "sharing",
        "slow_ways",
        "waiting",
        "walker",
    )

    path: Path

    def __init__(self, sharing: Sharing) -> None:
        sharing.prepare()
        shared = sharing.shared  # which a run in another thread may replace
        self.sharing, self.bindings = sharing, sharing.bindings
        self.slow_ways, sharing.has_trails = sharing.slow_ways, True
        self.crossings = Walker(shared)  # which learns nothing, so a replay walks alike
        self.walker = FlatWalker(shared)
        self.routes: Routes = shared[ROUTES]  # type: ignore[assignment]
        self.script: Sequence[Path] = ()
        self.checks: dict[Site | None, Check] = {}  # for `Fork.may_be_in_a_with`
        self.lent: dict[int, Loan] = {}
        self.results: ReturnedArguments | None = None  # made by `contest`
        self.is_contested = False  # whether two resumptions have been given one mutable object
        self.waiting: Waiting | None = None

    # Recording

    def ask(self, operation: object, arguments: Arguments, site: Site | None) -> Asking:
        """Note a question, before the operation can change its arguments."""
        path = self.path
        if ATOMS.issuperset(map(type, arguments)) or not self.crossings.graph(arguments):
            return path, (operation, arguments, site), ()
        crossed = path[3] or Crossed()
        outline = Outline(graph := everything(self.crossings, arguments))
        outline.watch(graph, len(crossed.objects))
        for node in graph.values():
            crossed.add(node.value, Owner.UNKNOWN)
        return (*path[:3], crossed), (operation, outline, site), arguments

    def note(self, asking: Asking, result: object) -> None:
        """Add a question and its answer to the path on which the question was asked."""
        path, question, objects = asking
        crossed = path[3]
        if objects or (type(result) not in ATOMS and self.crossings.graph([result])):
            if type(outline := question[1]) is Outline:
                outline.close()
                if objects and crossed:  # it may have changed a part, and taken it out of them
                    objects = (*objects, *crossed.objects[outline.serials])
            result = Answer.of(result, objects, self.crossings, crossed := crossed or Crossed())
        self.path = path, question, result, crossed

    def start_path(self, checkpoint: object, result: object, crossed: Crossed | None) -> None:
        answer = result
        if type(result) not in ATOMS and self.crossings.graph([result]):
            answer = Answer.of(result, (), self.crossings, crossed := crossed or Crossed())
        self.path = None, checkpoint, answer, crossed

    # Replaying

    def answer(self, operation: object, arguments: Arguments, site: Site | None) -> Any:
        """The recorded answer to the next question of a replay, which must be this one."""
        _, (wanted, asked, _), answer, _ = self.script.pop()  # type: ignore[attr-defined]
        if operation is not wanted or arguments != asked or type(answer) is Answer:
            return self._answer(operation, arguments, site, wanted, asked, answer)
        return answer

    def _answer(
        self,
        operation: object,
        arguments: Arguments,
        site: Site | None,
        wanted: object,
        asked: Arguments | Outline,
        answer: object,
    ) -> object:
        crossed, script, self.script = self.path[3], self.script, ()
        if wanted is UNREPEATABLE:
            raise refusals.not_repeatable("a scoped operation, or a group of tasks", site)
        if operation != wanted:
            raise refusals.not_repeated("it performs another operation than it first did", site)
        renewed = {} if arguments == asked else self._matched(arguments, asked, site)
        if type(answer) is Answer:
            assert crossed is not None
            answer = answer.given(crossed, site)
        if renewed:
            answer = translated(answer, self.crossings, renewed)
        self.script = script
        return answer

    def _matched(
        self, arguments: Arguments, asked: Arguments | Outline, site: Site | None
    ) -> dict[int, object]:
        """Check that a replay has arguments like those that were asked about, and pair them up.

        Arguments that may change get their serial numbers. Others may still hold something that is
        made anew, such as `object()`. For those, the result has the new objects by their old `id`s.
        """
        graph = everything(self.crossings, arguments)
        old = {} if isinstance(asked, Outline) else everything(self.crossings, asked)
        outline = asked if isinstance(asked, Outline) else Outline(old)
        if Outline(graph).tokens != outline.tokens:
            raise refusals.not_repeated("an operation has other arguments than at first", site)
        outline.require_repeatable(site)
        if outline is not asked:
            return {key: node.value for key, node in zip(old, graph.values(), strict=True)}
        crossed = self.path[3]
        assert crossed is not None
        for node in graph.values():
            crossed.add(node.value, Owner.UNKNOWN)
        return {}

    def ended(self) -> None:
        """The computation has come to its end, which a replay may not do before its script has."""
        if self.script:
            site, self.script = self.script[-1][1][2], ()
            raise refusals.not_repeated("it ends before it comes to this line", site)
        if self.results is not None:
            self.results.end_path()

    def returned(self, result: object) -> object:
        """As `ended`, for a path that has a result. It gives what is to be used as that result."""
        result = result if self.script or self.results is None else self.results.settled(result)
        self.ended()
        return result

    def contest(self, keys: Set[int]) -> None:
        """Note the objects that a fork gives to each resumption while they are unchanged."""
        if passed := keys & self.sharing.passed:
            self.results = self.results or ReturnedArguments(self.crossings)
            self.results.contested |= passed

    def share(self, objects: dict[int, object]) -> None:
        """Note that a fresh run would hold these very objects too, so none is to be copied."""
        if self.walker.shared is self.crossings.shared:
            self.walker.shared = dict(self.walker.shared)  # type: ignore[call-overload]
        self.walker.shared.update(objects)  # type: ignore[attr-defined]


Asking: TypeAlias = tuple[Path, Question, Arguments]
"""A question that waits for its answer: its path, itself, and its arguments if they may change."""
