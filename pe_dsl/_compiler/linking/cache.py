"""What is known of a term, and the code that has been made for it."""

from __future__ import annotations

from itertools import count
from typing import Any
from weakref import WeakKeyDictionary

from pe_dsl._compiler.analysis.survey import Survey
from pe_dsl._compiler.pipeline import Compiled, compile_term, has_a_branching_handler
from pe_dsl._compiler.plan import Strategy
from pe_dsl._kernel.terms import Term
from pe_dsl._machine.coroutines.awaiting import on_objects
from pe_dsl._models.protocols import Monad
from pe_dsl._models.styles import Style, restyled

_MOST_LINKS = 256
"""A younger term or monad that meets more older ones than this starts afresh, to bound memory."""


class Links:
    """The links that one term, or one monad, keeps to older ones, by the `age` of each.

    A link holds both its term and its monad. It is kept on the younger of the two, so a program
    that is made for one request is not kept alive by a lasting monad, nor the other way round.

    An age counts from the first run, so a lasting monad seems younger than the first term that it
    runs. It therefore keeps that link only until it is linked to another term.
    """

    __slots__ = ("age", "first", "kept")
    _ages = count()

    def __init__(self) -> None:
        self.age = next(self._ages)
        self.first: int | None = None  # the age of a monad's first term, while it has had no other
        self.kept: dict[int, Any] = {}

    def keep(self, older: Links, link: object) -> None:
        if len(self.kept) >= _MOST_LINKS:
            self.kept.clear()
        self.kept[older.age] = link

    def __reduce__(self) -> tuple[type[Links], tuple[()]]:
        return Links, ()


class Cache:
    """The survey of one term and its compiled code. It is kept on the term, and dies with it."""

    __slots__ = (
        "__weakref__",
        "branches",
        "compiled",
        "links",
        "parts",
        "patterns",
        "pure",
        "styles",
        "survey",
    )

    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.compiled: dict[Strategy, Compiled] = {}
        self.branches: bool | None = None  # whether a handler may resume twice, once that is asked
        self.links = Links()
        self.pure: Any = None  # the link for a run with no monad
        self.styles: dict[Style, Term | None] = {}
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
    return in_style(term, Style.TRACED)


def resumes_once(term: Term, strategy: Strategy) -> bool:
    """Whether neither the monad nor any handler in the term may resume a computation twice."""
    cache = cache_of(term)
    if not (strategy.stack.bottom.resumes_once and cache.survey.needs.handled):
        return strategy.stack.bottom.resumes_once
    if cache.branches is None:
        cache.branches = has_a_branching_handler(term, cache.survey, strategy)
    return not cache.branches


def for_a_run(term: Term, strategy: Strategy) -> Term:
    """The term with its programs in the style that suits this run."""
    if not strategy.stack.bottom.resumes_once or strategy.counts_steps:
        return term  # only compiled code counts the rounds of its loops
    own = in_style(term, Style.of_a_run(resumes_once=True))
    return own if own is term or resumes_once(term, strategy) else term


def in_style(term: Term, style: Style) -> Term:
    styles = cache_of(term).styles
    if style not in styles:
        own = restyled(term, style)
        styles[style] = None if own is term else own  # a term must not hold itself
    found = styles[style]
    return term if found is None else found


def part_code(
    function: Term, count: int, monad: Monad, counts_steps: bool
) -> tuple[Compiled, object]:
    """The code for a call that is awaited at run time, and the monad beneath the layers.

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
