"""Compares two computations by their paths.

The paths must match in order. If the monad is commutative, they may match in any order.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from pe_dsl._kernel.types import Lolli
from pe_dsl._machine.worlds.layers import Bottom
from pe_dsl._shapes import C_ZERO
from pe_dsl.effects import Reader
from pe_dsl.equality._prover.rules import forms
from pe_dsl.equality._prover.rules.constants import ground, is_plain
from pe_dsl.equality._prover.rules.context import Blocked, ProofContext, Stuck, holds
from pe_dsl.equality._prover.rules.control import is_control
from pe_dsl.equality._prover.rules.datatypes import Constructed
from pe_dsl.equality._prover.rules.forms import Goal, Neutral
from pe_dsl.equality._prover.rules.machine import outcomes, paths
from pe_dsl.equality._prover.rules.paths import (
    AtEnd,
    AtEvent,
    EventOutcome,
    Path,
    PendingError,
    Running,
    agree,
    unknown_cells,
)
from pe_dsl.equality._prover.rules.reduction import is_event, same_constructor, settle
from pe_dsl.equality._values import call

Paths: TypeAlias = list[Path]


def alike(context: ProofContext, goal: Goal) -> bool:
    """Compares two values of a type with effects, or of an unknown computation type."""
    left, right, ty = goal
    if context.theory.jumps_freely and ty != C_ZERO and _has_effects(context, goal):
        k = forms.fresh(Lolli(ty, C_ZERO), "k")
        left, right, ty = call(k, left), call(k, right), C_ZERO  # the canonical map is injective
    store = unknown_cells(context.theory.cells)
    return _either_way(
        context, *[paths(context, Running(side, ty, store)) for side in (left, right)]
    )


def _has_effects(context: ProofContext, goal: Goal) -> bool:
    firsts = [settle(context, side, goal.type) for side in goal[:2]]
    return any(is_event(first) or is_control(first) for first in firsts)


def _either_way(context: ProofContext, left: Paths, right: Paths) -> bool:
    context.descend(5)
    if (both := _in_step(context, left, right)) is not None:
        return _same_after(context, *both)
    is_one_end = len(left) == len(right) == 1 and isinstance(left[0], AtEnd)
    if (context.theory.commutative and not is_one_end) and context.session.test(
        lambda: context.by_cases(lambda it: _in_any_order(it, left, right))
    ):
        return True
    if _in_order(context, left, right):
        return True
    if not context.theory.has_zero:
        return False
    kept = [[path for path in side if not _always(context, path, None)] for side in (left, right)]
    if len(kept[0]) + len(kept[1]) == len(left) + len(right):
        return False
    context.note("failure is a zero")
    return _in_order(context, *kept)


def _in_order(context: ProofContext, left: Paths, right: Paths) -> bool:
    if len(left) != len(right):
        return False
    for a, b in zip(left, right, strict=True):
        if not _same_path(context, a, b):
            if not context.session.tests and context.session.parting is None:
                context.session.parting = _event_of(a), _event_of(b)
            return False
    return True


def _event_of(path: Path) -> Neutral | None:
    return path.event if isinstance(path, AtEvent) else None


def _same_path(context: ProofContext, a: Path, b: Path) -> bool:
    if a.run.weight != b.run.weight:
        return False
    if isinstance(a, AtEnd) and isinstance(b, AtEnd):
        return _same_end(context, a, b)
    if isinstance(a, AtEnd) or isinstance(b, AtEnd):
        return False
    return a.matches(context, b) and _same_after(context, a, b)


def _in_step(context: ProofContext, left: Paths, right: Paths) -> tuple[AtEvent, AtEvent] | None:
    """The two paths, if each side has just one and both begin with the same event."""
    match left, right:
        case [AtEvent() as a], [AtEvent() as b] if a.run.weight == b.run.weight and a.is_like(
            context, b
        ):
            return a, b
    return None


def _same_after(context: ProofContext, a: AtEvent, b: AtEvent) -> bool:
    """Compares what follows an event that both paths begin with, for each way it can end.

    A straight run of statements is handled by a loop, so its length is not limited by Python's
    stack.
    """
    while ways := list(outcomes(context, a)):
        if not holds(ways[1:], lambda way: _same_rest(way[0], way[1], a, b)):
            return False
        (context, outcome), both = ways[0], None
        with suppress(Blocked, Stuck):
            both = _in_step(context, a.then(context, outcome), b.then(context, outcome))
        if both is None:
            return _same_rest(context, outcome, a, b)
        a, b = both
    return True


def _same_rest(context: ProofContext, outcome: EventOutcome, a: AtEvent, b: AtEvent) -> bool:
    is_bare = not a.run.store and a.run.scope is None and b.run.scope is None
    if is_bare and not isinstance(
        outcome.result, PendingError
    ):  # the rest is a goal like any other
        rests = [call(outcome.result, *wait.event.pending) for wait in (a, b)]
        return context.session.equal(context, Goal(rests[0], rests[1], a.run.type))
    return context.by_cases(lambda it: _either_way(it, a.then(it, outcome), b.then(it, outcome)))


def _same_end(context: ProofContext, left: AtEnd, right: AtEnd) -> bool:
    a, b = left.result, right.result
    cells = [cell for cell in left.run.store if not isinstance(cell, Reader)]
    if isinstance(a, PendingError) and isinstance(b, PendingError):
        cells = [cell for cell in cells if cell not in context.theory.undone]
        same = a.error == b.error and (
            a.error is None or context.equal(a.payload, b.payload, a.error.type)
        )
    elif isinstance(a, Constructed) and isinstance(b, Constructed):
        same = same_constructor(context, a, b)
    else:
        are_last = isinstance(a, Neutral) and isinstance(b, Neutral)
        same = are_last and context.session.congruent(context, a, b)
    return same and agree(context, cells, left.run.store, right.run.store)


# Commutative monads


def _is_wild(context: ProofContext, path: Path) -> bool:
    """Whether the path's next event may run for ever or call Python.

    Such an event may not be moved, dropped or merged with another.
    """
    if isinstance(path, AtEnd):
        return not context.theory.tame and isinstance(path.result, Neutral)
    return not context.theory.tame and path.inputs is not None


def _in_any_order(context: ProofContext, left: Paths, right: Paths) -> bool:
    """Compares two lists of paths in a commutative monad.

    One event is moved to the front of all the paths that have it. Those paths are compared with
    each other, and so are the remaining ones.
    """
    context.descend(5)
    if any(_is_wild(context, path) for path in left + right):
        return False
    if context.theory.bottom is Bottom.SET and max(len(left), len(right)) > 1:
        context.note("choice is a semilattice")
    waits = [path for path in left + right if isinstance(path, AtEvent)]
    if not waits:
        return _same_ends(context, left, right)
    first = next((w for w in waits if holds(waits, lambda p: _always(context, p, w))), None)
    has_it = {id(w) for w in waits if first is not None or _always(context, w, waits[0])}
    event = first or waits[0]
    inside = [[path for path in side if id(path) in has_it] for side in (left, right)]
    others = [[path for path in side if id(path) not in has_it] for side in (left, right)]

    def rest(after: ProofContext, outcome: EventOutcome) -> bool:
        return after.by_cases(
            lambda it: _in_any_order(it, *[_after(it, side, event, outcome) for side in inside])
        )

    return (
        id(event) in has_it
        and holds(outcomes(context, event), lambda it: rest(*it))
        and _in_any_order(context, *others)
    )


def _always(context: ProofContext, path: Path, event: AtEvent | None) -> bool:
    """Whether every continuation of the path meets `event` or fails.

    With no event, this asks whether the path always fails, and so equals `fail`.
    """
    context.descend(5)
    if isinstance(path, AtEnd) or _is_wild(context, path):
        return False
    if event is not None and (path is event or path.is_like(context, event)):
        return True

    def onward(after: ProofContext, outcome: EventOutcome) -> bool:
        return after.by_cases(
            lambda it: holds(path.then(it, outcome), lambda p: _always(it, p, event))
        )

    return holds(outcomes(context, path), lambda it: onward(*it))


def _after(context: ProofContext, side: Paths, event: AtEvent, outcome: EventOutcome) -> Paths:
    """The paths that remain when `event` has been moved to the front, and has had `outcome`.

    Every continuation of the paths must meet that event.
    """

    def later(wait: AtEvent) -> Callable[[ProofContext, EventOutcome], Paths]:
        return lambda it, own: _after(it, wait.then(it, own), event, outcome)

    rest: Paths = []
    for path in side:
        context.descend(5)
        if isinstance(path, AtEnd) and context.theory.repeats:  # the history has answered for it
            rest.append(path)
        elif isinstance(path, AtEnd) or _is_wild(context, path):
            raise Stuck
        elif path is event or path.is_like(context, event):
            rest += path.then(context, outcome)
        else:
            context.note("commutativity")
            rest.append(path._replace(then=later(path)))
    return rest


@dataclass
class _Class:
    """Equal ends of paths, with their total weight on each side."""

    end: AtEnd
    weights: list[Fraction | int]


def _same_ends(context: ProofContext, left: Paths, right: Paths) -> bool:
    """Whether the two sides have the same ends, as sets under `SetMonad` and else by weight."""
    classes: dict[Hashable, list[_Class]] = {None: []}
    for side, ends in enumerate((left, right)):
        for end in ends:
            assert isinstance(end, AtEnd)
            key = _key(context, end)
            bucket = classes.setdefault(key, [])
            near = bucket + classes[None] if key else [c for cs in classes.values() for c in cs]
            found = next((c for c in near if _same_end(context, c.end, end)), None)
            if found is None:
                bucket.append(found := _Class(end, [0, 0]))
            found.weights[side] += end.run.weight
    totals = [each.weights for bucket in classes.values() for each in bucket]
    if context.theory.bottom is not Bottom.SET:
        return all(a == b for a, b in totals)
    return all(a and b for a, b in totals)


def _key(context: ProofContext, end: AtEnd) -> Hashable:
    """The result of a path if it is known data, so that ends can be put into buckets."""
    if not isinstance(end.result, Constructed) or len(end.result.fields) != 1:
        return None
    [field], [ty] = end.result.fields, end.result.domains()
    known = ground(context, field) if ty is not None and is_plain(ty) else None
    return None if known is None else (known.value,)
