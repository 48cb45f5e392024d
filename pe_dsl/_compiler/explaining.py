"""Writes the text of `explain`, from the same plan that `run` would use."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from textwrap import fill

from pe_dsl._compiler import obstacles, running
from pe_dsl._compiler.obstacles import Obstacle
from pe_dsl._compiler.plan import BackEnd
from pe_dsl._forms.python.steps import Step
from pe_dsl._kernel.constants import CALL_CC, Handling
from pe_dsl._kernel.terms import App, Constant, Definition, Program, Term, children, operation_of
from pe_dsl._machine.core.frames import MAX_DEPTH
from pe_dsl._models.protocols import Monad
from pe_dsl._models.styles import is_tracing
from pe_dsl._support.slow_ways import Reason
from pe_dsl._support.source import Site

_WAYS = {
    BackEnd.CALLS: "to plain Python functions",
    BackEnd.AWAITS: "to coroutines",
    BackEnd.REQUESTS: "to functions that suspend at each operation",
    BackEnd.TABLES: "to loops over tables of outcomes, in which equal states merge",
    BackEnd.YIELDS: "to a depth-first search that suspends at each result",
    BackEnd.TURNS: "to a search whose branches take turns",
    BackEnd.DRAWS: "to functions that draw random numbers",
    BackEnd.BINDS: "to calls of the monad's `unit` and `bind`",
    BackEnd.MACHINE: "for the machine, which finds each operation's handler at run time",
}

_TRACED = Reason(
    None,
    "A debugger or a coverage tool is active, so each line of a program runs as Python's own.",
    "Measure speed without it.",
)

_FORKS = (
    "Each path has its own Python objects. Any that cannot be copied make the path run again from "
    "its start, which is logged on the logger `pe_dsl`."
)

_FORESEES = (
    "But it first tries tables, which it compiles again for each program that it finds awaited. "
    "That fails at an ordinary coroutine, a `finally` or a `with`."
)

_WIDTH = 100
_MOST_LINES = 5
"""How many lines are quoted for one cause. The others are counted, to keep the text short."""


def explanation(term: Term, monad: Monad) -> str:
    function = running.called(term)
    if running.is_interpreted(function):
        way = "`run` leaves this term to `interpret`, which is tens of times slower."
        return _text([way], _located([obstacles.CONTROL_AT_AN_ALGEBRA.at([CALL_CC])], term))
    compiled = running.link(function, monad, False, None, MAX_DEPTH).compiled
    plan, steps = compiled.plan, compiled.survey.needs.steps
    ways = [f"`run` compiles this term {_WAYS[plan.back_end]}."]
    if plan.may_be_closed:
        ways.append(_FORESEES)
    if plan.forks and not plan.stack.bottom.resumes_once:
        ways.append(_FORKS)
    reasons = [*_of_steps(steps)]
    # A step knows better than the plan why its `await` is left to run time.
    explained = {reason.identity[:2] for reason in reasons}
    for reason in _located(plan.obstacles, term):
        is_known = explained and (reason.site is None or reason.identity[:2] in explained)
        if not (is_known and reason.cause == obstacles.AWAITS_AN_UNKNOWN.cause):
            reasons.append(reason)
    if steps and is_tracing() and not explained:
        reasons.append(_TRACED)
    return _text(ways, reasons)


def _of_steps(steps: Iterable[Step]) -> Iterator[Reason]:
    """Why CPython runs a program, or an `await` is left to run time."""
    for step in steps:
        if step.fallback is not None:
            yield Reason(*step.fallback)


def _located(found: Iterable[Obstacle], term: Term) -> Iterator[Reason]:
    """A reason for each of the user's lines that an obstacle is blamed on."""
    uses = [*_uses(term)]
    for obstacle in found:
        sites: list[Site | None] = [
            site
            for constant, site in uses
            if operation_of(constant) in obstacle.operations
            or (obstacle.blames_handlers and type(constant.meaning) is Handling)
        ]
        for site in [obstacle.site] if obstacle.site else sites or [None]:
            yield Reason(site, obstacle.cause, obstacle.cure)


def _uses(root: Term) -> Iterator[tuple[Constant, Site]]:
    """Each constant of a term, with the innermost line of the user's that leads to it.

    The lines within one of the library's definitions are those of whoever happened to use it
    first, so its constants are put down to the line that uses the definition.
    """
    pending: list[tuple[Term, Site | None, bool]] = [(root, None, True)]
    seen: set[tuple[int, Site | None]] = set()
    while pending:
        term, site, is_users = pending.pop()
        if isinstance(term, Definition):
            is_users = type(term) is Program
        elif is_users and type(term) is App and term.site is not None:
            site = term.site if _is_written(term.site) else site
        # A constant or a definition is shared by all its uses, so it is visited for each line.
        key = id(term), None if is_users and type(term) is not Constant else site
        if key not in seen:
            seen.add(key)
            if type(term) is Constant and site is not None:
                yield term, site
            pending += [(child, site, is_users) for child in children(term)]


def _is_written(site: Site) -> bool:
    """False in the library, and in Python's importer, its caller while it is being loaded."""
    return site.if_users is not None and not site.file.startswith("<frozen ")


def _text(ways: list[str], reasons: Iterable[Reason]) -> str:
    """The lines that share a cause are listed together, above that cause and its cure."""
    groups: dict[tuple[str, str], list[Site]] = {}
    for _, reason in sorted({reason.identity: reason for reason in reasons}.items()):
        sites = groups.setdefault((reason.cause, reason.cure), [])
        sites += [reason.site] if reason.site else []
    lines = [fill(way, _WIDTH) for way in ways] + ([] if groups else ["It takes no slower way."])
    for (cause, cure), sites in groups.items():
        quoted = [site.quote() for site in sites[:_MOST_LINES]]
        if len(sites) > _MOST_LINES:
            quoted.append(f"and {len(sites) - _MOST_LINES} more")
        lines += ["", *(quoted or ["The whole term"]), _indented(cause), _indented(cure)]
    return "\n".join(lines)


def _indented(sentences: str) -> str:
    return fill(sentences, _WIDTH, initial_indent="  ", subsequent_indent="  ")
