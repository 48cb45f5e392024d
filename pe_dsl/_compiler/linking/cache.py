"""What is known of a term, and the code that has been made for it."""

from __future__ import annotations

from typing import Any
from weakref import WeakKeyDictionary

from pe_dsl._compiler.analysis.survey import Survey
from pe_dsl._compiler.pipeline import Compiled, compile_term
from pe_dsl._compiler.plan import Strategy
from pe_dsl._kernel.terms import Term
from pe_dsl._machine.awaiting import on_objects
from pe_dsl._models.protocols import Monad
from pe_dsl._models.tracing import Style, restyled


class Cache:
    """The survey of one term and its compiled code. It is kept on the term, and dies with it."""

    __slots__ = ("__weakref__", "compiled", "parts", "patterns", "pure", "styles", "survey")

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.compiled: dict[Strategy, Compiled] = {}
        self.pure: Any = None  # the link for a run with no monad
        self.styles: dict[Style, Term] = {}
        self.patterns: WeakKeyDictionary[object, object] = WeakKeyDictionary()  # see `reuse`
        self.parts: dict[int, Cache] = {}  # by the number of arguments

    def code(self, term: Term, strategy: Strategy) -> Compiled:
        if strategy not in self.compiled:
            self.compiled[strategy] = compile_term(term, self.survey, strategy)
        return self.compiled[strategy]


def cache_of(term: Term) -> Cache:
    cache = getattr(term, "_compiled", None)
    if type(cache) is not Cache:
        object.__setattr__(term, "_compiled", cache := Cache(Survey(term)))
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


def part_code(function: Term, count: int, monad: Monad, counts_steps: bool) -> tuple[Compiled, Any]:
    """The code for a function that is awaited at run time with `count` arguments, and the monad
    beneath the layers.

    The term that is compiled contains `function`, so to keep that term in the function's own cache
    would make a cycle. It is built again if another monad needs other code.
    """
    parts = cache_of(function).parts
    if (known := parts.get(count)) is not None:
        strategy, base = Strategy.of(known.survey, monad, counts_steps, False)
        if strategy in known.compiled:
            return known.compiled[strategy], base
    term = on_objects(function, count)
    survey = Survey(term, is_part=True)
    strategy, base = Strategy.of(survey, monad, counts_steps, False)
    compiled = compile_term(term, survey, strategy)
    parts.setdefault(count, Cache(survey)).compiled[strategy] = compiled
    return compiled, base
