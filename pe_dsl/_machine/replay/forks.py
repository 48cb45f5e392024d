"""A fork: the rest of a computation, which waits for an answer and may be resumed many times.

There are three cases, from the fastest to the most general. A *plain* fork holds nothing that may
change, or only flat containers, and is its own checkpoint. Otherwise its later resumptions are
left to `Copying`, or else to `Replaying`.
"""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from itertools import islice
from traceback import walk_stack
from typing import Any

from pe_dsl._forms.python.calling import FunctionOfAPath
from pe_dsl._heap.descriptions import description
from pe_dsl._heap.flat import NotFlat
from pe_dsl._heap.graphs import Graph, Walker, below
from pe_dsl._heap.layouts import ATOMS, Kept
from pe_dsl._heap.opaque import WayOut, is_within_a_with
from pe_dsl._heap.ownership import held_directly
from pe_dsl._heap.snapshots import obstacle
from pe_dsl._heap.suspended import check_for
from pe_dsl._heap.terms import ProgramState
from pe_dsl._machine.replay import refusals
from pe_dsl._machine.replay.checkpoints import is_anchor, is_uncopyable
from pe_dsl._machine.replay.copying import Copying
from pe_dsl._machine.replay.holdings import Holdings
from pe_dsl._machine.replay.records import (
    Crossed,
    Expected,
    Owner,
    Seeds,
)
from pe_dsl._machine.replay.replaying import Replaying
from pe_dsl._machine.replay.sharing import Sharing
from pe_dsl._machine.replay.trails import Arguments, Asking, Trail
from pe_dsl._support.source import Site, origin_of

_LONGEST = 2_000
"""The tokens in the description of a path. A longer one costs more than merging would save."""

_are_atoms = ATOMS.issuperset

_CALLERS = 20
"""The frames whose variables are looked at, to see if they are all that holds a handler's input."""


def begin(trail: Trail, root: object, is_whole_run: bool, outside: object = None) -> Fork:
    """The first checkpoint of a trail. A handler's own things are `outside`, and are not copied."""
    trail.walker.skipped = outside
    crossed = None
    if graph := _inputs(trail, root):
        trail.lent = {} if is_whole_run else trail.sharing.loans_of(graph)
        given, crossed = (
            graph if is_whole_run else _not_owned(graph, id(root), trail.sharing),
            Crossed(),
        )
        for key, node in graph.items():
            is_given = key in given and (node.layout.is_mutable or is_uncopyable(node))
            crossed.add(node.value, Owner.OUTSIDE if is_given else Owner.COMPUTATION)
    trail.path = None, None, None, crossed
    start = Fork(trail, root, None, (), None)
    start.save(is_start=True)
    return start


def _inputs(trail: Trail, root: object) -> Graph:
    """The objects that a trail starts with. Code that an outer run has made is shared within it."""
    graph = trail.walker.graph([root])
    code = {
        k: it.value for k, it in graph.items() if type(it.value) in (ProgramState, FunctionOfAPath)
    }
    if not code:
        return graph
    trail.share(code)
    return trail.walker.graph([root])


def _not_owned(graph: Graph, root: int, sharing: Sharing) -> set[int]:
    """Those inputs of a handler that cannot be copied, or that may be in use elsewhere."""
    if obstacle(graph, [key for key, node in graph.items() if not is_uncopyable(node)]):
        return set(graph)
    uncopyable = [key for key, node in graph.items() if is_uncopyable(node)]
    if not sharing.counts_references:
        return below(graph, [*uncopyable, *sharing.passed])
    held = below(graph, held_directly(graph, []) - {root})
    if any(is_anchor(graph[key]) for key in held - sharing.passed):
        held = _held_by_more_than_callers(graph, root, sharing)
    return below(graph, [*held, *uncopyable])


def _held_by_more_than_callers(graph: Graph, root: int, sharing: Sharing) -> set[int]:
    """The keys of the inputs that are held outside, other than by the handler's callers.

    The compiled code that starts a handler still has variables for what it has passed in.
    """
    frames = [frame for frame, _ in islice(walk_stack(sys._getframe()), _CALLERS)]
    variables = [[*it.f_locals.values()] for it in frames if origin_of(it.f_code) is not None]
    # Each variable is one reference. Before Python 3.13, `f_locals` has left another in a dict.
    times = 1 if sys.version_info >= (3, 13) else 2
    known = Counter([id(it) for values in variables for it in values] * times)
    whole = Walker(sharing.shared).graph([it for values in variables for it in values])
    whole.update(graph)
    return below(whole, held_directly(whole, variables, known) - {root})


class Fork(Kept):
    """The rest of a computation, as its `root`, waiting for the answer to an operation.

    Its state is saved by `save`, or else when it is first taken. By then the engine must have let
    go of the computation's objects, since ownership is judged by their reference counts. If the
    fork `is_single`, it will be taken just once, and nothing is saved.
    """

    __slots__ = (
        "arguments",
        "asking",
        "copier",
        "is_plain",
        "is_saved",
        "is_single",
        "is_taken",
        "offers",
        "operation",
        "path",
        "root",
        "saved",
        "site",
        "state",
        "trail",
    )

    def __init__(
        self,
        trail: Trail,
        root: Any,
        operation: object,
        arguments: Arguments,
        site: Site | None,
        is_single: bool = False,
        state: Arguments = (),
    ) -> None:
        self.trail = trail
        self.root = root
        self.operation = operation
        self.arguments = arguments
        self.site = site
        self.is_single = is_single
        self.state = state  # of the handler, which compiled code passes along with the fork
        self.path: Any = trail.path
        self.asking: Asking | None = None
        self.offers: bool | None = None if arguments else False
        self.copier: Callable[[], Any] | None = None
        self.saved: Copying | Replaying | None = None
        self.is_saved = self.is_taken = self.is_plain = False

    @property
    def is_inert(self) -> bool:
        """Whether it has been saved, and holds nothing that may change."""
        return self.is_plain and self.copier is None

    def _offers_objects(self) -> bool:
        """Whether the operation has an argument that may change."""
        if self.offers is None:
            self.offers = False
            for each in self.arguments:
                cls = type(each)
                if cls not in ATOMS and not (cls is tuple and ATOMS.issuperset(map(type, each))):
                    self.offers = bool(self.trail.walker.graph(self.arguments))
                    break
        return self.offers

    def pause(self) -> Arguments:
        """Get ready for a clause to run, and give it the operation's arguments and the state.

        What the clause does to an argument before its first `resume` counts for every resumption,
        so the state is saved again then. Only now, though, can it be seen who owns the arguments.
        """
        if self.is_single or self.trail.is_contested or self._offers_objects():
            own = () if self.is_single else self._saved(False, is_final=False)
            self._ask(own)
        if not self.is_single:
            self.trail.waiting = self  # the clause may resume another path first
        return self.arguments + self.state

    def _ask(self, own: Sequence[int]) -> Asking:
        if self.asking is None:
            self.trail.path = self.path
            self.asking = self.trail.ask(self.operation, self.arguments, self.site)
            self.path = self.asking[0]
            if (crossed := self.path[3]) is not None:
                unknown = [key for key in own if crossed.owners.get(key) is Owner.UNKNOWN]
                crossed.owners.update(dict.fromkeys(unknown, Owner.COMPUTATION))
        return self.asking

    # Saving

    def save(self, is_start: bool = False) -> None:
        """Save the state now, for resumptions that may come in any order."""
        self.is_single, self.is_saved = False, True
        walker, crossed = self.trail.walker, self.path[3]
        remembered, suspended = len(walker.inert), None
        if not self._offers_objects():
            try:
                self.copier = walker.copier(self.root, self.site)
            except NotFlat as unusual:
                suspended = next(iter(unusual.args), None)
            else:
                if walker.met and not self.trail.routes.still_lead_to_all(walker):
                    self._take_over()
                    self.save(is_start)
                else:
                    self.saved = self.path = self.asking = None
                    self.is_plain = True
                return
        if suspended is not None and (crossed is None or not (crossed.owners or crossed.suspects)):
            self.saved = Replaying(None, refusals.replayed(suspended, False, self.site))
            self._ask(())
        else:
            del suspended
            self._saved(is_start, is_final=True)
        if type(self.saved) is Replaying:
            self.trail.waiting = self
        while type(self.saved) is Replaying and len(walker.inert) > remembered:
            walker.inert.popitem()  # a replay makes its stack anew, so these will not be met again

    def _holdings(self) -> Holdings:
        crossed: Crossed | None = self.path[3]
        trail = self.trail
        holdings = Holdings((self.root, self.arguments), trail.walker, crossed, trail.bindings)
        shared = holdings.globals
        if crossed is not None:
            found_again = holdings.graph.keys() & crossed.suspects.keys() - holdings.given
            shared.update({key: crossed.suspects.pop(key) for key in found_again})
        if shared:
            trail.share(shared)
            del holdings
        elif trail.routes.still_lead_to_all(trail.walker):
            return holdings
        else:
            del holdings
            self._take_over()
        return self._holdings()

    def _take_over(self) -> None:
        """Count the objects that the computation has taken out of globals as given to it."""
        self.copier = self.offers = None
        trail, crossed = self.trail, self.path[3] or Crossed()
        if keys := trail.routes.release(trail.walker, (self.root, self.arguments), crossed.objects):
            crossed.owners.update(dict.fromkeys(keys, Owner.OUTSIDE))
            self.path = *self.path[:3], crossed

    def _saved(self, is_start: bool, is_final: bool) -> list[int]:
        """Choose copying or replay. Return the keys of the arguments that the computation owns."""
        holdings = self._holdings()
        graph, strangers = holdings.graph, holdings.strangers
        offered = below(graph, map(id, self.arguments))
        own = [*(offered - strangers)]
        blocking = None if is_start else holdings.obstacle()
        if blocking is None and not strangers:
            self.saved = Copying(self.trail, self.root, self.path[3], holdings, offered)
            if is_final:
                self.path = self.asking = None
        else:
            culprit = blocking or graph[next(key for key in reversed(graph) if key in strangers)]
            reason = refusals.replayed(culprit.value, blocking is None, self.site)
            crossed, others = self.path[3], [graph[key] for key in graph.keys() - offered]
            self.saved = Replaying(holdings, reason, crossed and Expected(others, crossed))
            if is_final:
                self._ask(own)
        return own

    def description(self, kept: Callable[[object], Hashable]) -> Hashable | None:
        """A value that is equal for two forks only if their resumptions are alike."""
        holdings = self._holdings()
        graph = holdings.graph
        anchors = [k for k in holdings.given if is_anchor(graph[k]) or is_uncopyable(graph[k])]
        distinct = {*holdings.strangers, *anchors, *map(id, holdings.cursors)}
        state = self.arguments, self.root
        found = description(state, self.trail.walker.shared, distinct, kept, _LONGEST)
        return found and (self.operation, found)

    def may_be_in_a_with(self) -> bool:
        """Whether it holds an open `with`, or a generator or a coroutine that may wait in one.

        Such a fork must be saved even if it is taken just once, if other paths run meanwhile:
        only a saved fork can leave its `with`, and be replayed into it.
        """
        trail = self.trail
        if (check := trail.checks.get(self.site)) is None:
            check = trail.checks[self.site] = check_for(self.root, trail.walker)
        return not check(self.root, trail.walker)

    def leave_contexts(self) -> None:
        """Leave each `with` that is open, so that every resumption is replayed into its own.

        This is for a path that another path overtakes, or that is merged with another. A context
        manager may have changed what all of them see, such as the precision of `decimal`.
        A coroutine or a generator leaves its own `with` when the root is dropped.
        """
        if self.is_taken or not (self.is_saved or self.may_be_in_a_with()):
            return
        graph = self.trail.walker.graph([self.root])
        if not any(is_within_a_with(node.value, node.parts) for node in graph.values()):
            return
        ways_out = [node.value for node in graph.values() if type(node.value) is WayOut]
        del graph
        if not self.is_saved:
            self.saved = None
            self.save()
            self.trail.waiting = None
        if type(self.saved) is Replaying:
            self.saved.note_effects(self.trail, self._ask(()))
        self.is_taken, self.root = True, None
        for way_out in sorted(ways_out, key=lambda it: -it.number):
            with suppress(Exception, GeneratorExit):  # no real path leaves the `with` here
                way_out(GeneratorExit, GeneratorExit(), None)

    # Resuming

    def take(self, result: Any) -> tuple[Any, Any]:
        """The root and the result, for one resumption."""
        trail = self.trail
        trail.script = ()
        if (waiting := trail.waiting) is not None:
            trail.waiting = None
            if waiting is not self:
                waiting.leave_contexts()
        if not self.is_taken:
            return self._first(result)
        if self.is_plain:
            if type(result) in ATOMS:
                trail.path = None, self, result, None
            else:
                trail.start_path(self, result, None)
            return self.root if self.copier is None else self.copier(), result
        return self._later(result)

    def _later(self, result: object) -> tuple[Any, Any]:
        if isinstance(self.saved, Copying):
            return self.saved.later(self.trail, self, result, self.site)
        assert self.saved is not None, "a single fork is taken just once"
        return self.saved.later(self.trail, self._ask(()), result)

    def enter(self, result: object, first: object, *more: object) -> Any:
        """Resume compiled code, which returns its answer or its next fork.

        The caller saves that fork, so that no variable of this call counts as holding its objects.
        """
        trail = self.trail
        if self.is_plain and self.is_taken and type(result) in ATOMS and trail.waiting is None:
            copier = self.copier
            trail.path, trail.script = (None, self, result, None), ()
            root = self.root if copier is None else copier()
        else:
            root, result = self.take(result)
        return root(result, first, *more) if more else root(result, first)

    def _first(self, result: object) -> tuple[Any, Any]:
        trail, saved = self.trail, self.saved
        if self.is_single:
            if self.asking is None and _are_atoms(map(type, (result, *self.arguments))):
                question = self.operation, self.arguments, self.site
                trail.path = self.path, question, result, self.path[3]
            else:
                trail.note(self._ask(()), result)
            self.is_taken, root, self.root = True, self.root, None
            return root, result
        if saved is not None and trail.is_contested and saved.has_changed():
            self.is_taken, self.root = True, None  # another resumption has changed what it shares
            return self._later(result)
        if not self.is_saved:
            self.saved = saved = None
            self.save()
        self.is_taken, root, trail.waiting = True, self.root, None
        self.root = root if self.is_inert else None
        if self.saved is None:
            trail.start_path(self, result, None)
        elif isinstance(self.saved, Copying):
            self.saved.first(trail, self, result)
        else:
            self.saved.first(trail, self._ask(()), result)
        return root, result

    def restarted(self, seeds: Seeds, site: Site | None) -> tuple[Any, Crossed | None]:
        """For a replay: the root of this checkpoint, and the objects that had crossed at it."""
        if isinstance(self.saved, Copying):
            return self.saved.restarted(self.trail, seeds, site)
        return self.root if self.copier is None else self.copier(), None
