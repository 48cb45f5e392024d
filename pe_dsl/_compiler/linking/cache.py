"""What is known of a term, and the code that has been made for it."""

from __future__ import annotations

from typing import Any

from pe_dsl._compiler.analysis.survey import Survey
from pe_dsl._compiler.pipeline import Compiled, compile_term
from pe_dsl._compiler.plan import Strategy
from pe_dsl._kernel.terms import Term
from pe_dsl._machine.awaiting import on_objects
from pe_dsl._models.tracing import Style, restyled


class Cache:
    """It is kept on the term, and so dies with it."""

    __slots__ = ("__weakref__", "compiled", "parts", "pure", "styles", "survey")

    def __init__(self, term: Term, is_part: bool = False) -> None:
        self.survey = Survey(term, is_part)
        self.compiled: dict[Strategy, Compiled] = {}
        self.pure: Any = None  # the link for a run with no monad
        self.styles: dict[Style, Term] = {}
        self.parts: dict[int, tuple[Term, Cache]] = {}

    def code(self, term: Term, strategy: Strategy) -> Compiled:
        if strategy not in self.compiled:
            self.compiled[strategy] = compile_term(term, self.survey, strategy)
        return self.compiled[strategy]


def cache_of(term: Term) -> Cache:
    cache: Cache | None = getattr(term, "_compiled", None)
    if cache is None:
        object.__setattr__(term, "_compiled", cache := Cache(term))
    return cache


def for_a_tracer(term: Term) -> Term:
    return _in_style(term, Style.TRACED) if cache_of(term).survey.needs.steps else term


def for_merging(term: Term) -> Term:
    survey = cache_of(term).survey
    steps = survey.needs.steps if survey.has_objects and not survey.needs.is_open else ()
    is_wanted = any(step.has_own_objects for step in steps)
    return _in_style(term, Style.MERGING) if is_wanted else term


def _in_style(term: Term, style: Style) -> Term:
    styles = cache_of(term).styles
    if style not in styles:
        styles[style] = restyled(term, style)
    return styles[style]


def part_of(function: Term, count: int) -> tuple[Term, Cache]:
    """The term for a function that is awaited at run time with so many arguments."""
    parts = cache_of(function).parts
    if count not in parts:
        term = on_objects(function, count)
        parts[count] = term, Cache(term, is_part=True)
    return parts[count]
