"""The passes in order, and the cache of their results."""

from __future__ import annotations

from dataclasses import dataclass, field
from types import CodeType

from pe_dsl._compiler import foreign
from pe_dsl._compiler.emit import Module, emit
from pe_dsl._compiler.evaluator import Evaluator
from pe_dsl._compiler.ir import Function
from pe_dsl._compiler.lifetimes import shorten_lifetimes
from pe_dsl._compiler.plan import Bottom, Plan, Strategy
from pe_dsl._compiler.registers import Threading
from pe_dsl._compiler.search import Search
from pe_dsl._compiler.simplify import simplify
from pe_dsl._compiler.survey import Survey
from pe_dsl._kernel.terms import Term
from pe_dsl._source import GENERATED
from pe_dsl._traversal import trampoline


@dataclass(frozen=True, slots=True)
class Program:
    """A term, compiled. `effects` decides what its thunks take and give."""

    plan: Plan
    effects: int
    module: Module
    code: CodeType


@dataclass(frozen=True, slots=True)
class Cache:
    """It is kept on the term, and so dies with it."""

    survey: Survey
    programs: dict[Strategy, Program] = field(default_factory=dict)


def cache_of(term: Term) -> Cache:
    cache: Cache | None = getattr(term, "_compiled", None)
    if cache is None:
        cache = Cache(Survey(term))
        object.__setattr__(term, "_compiled", cache)
    return cache


def program_for(term: Term, strategy: Strategy) -> Program:
    cache = cache_of(term)
    if strategy not in cache.programs:
        cache.programs[strategy] = _compile(term, cache.survey, Plan(strategy, cache.survey))
    return cache.programs[strategy]


def _compile(term: Term, survey: Survey, plan: Plan) -> Program:
    evaluator = Evaluator(survey, plan)
    trampoline(evaluator.finish(trampoline(evaluator.value(term, evaluator.root))))
    main = Function(evaluator.place.block)
    threading = Threading([*evaluator.functions, main], plan)
    simplify(threading.functions, threading.aliases)
    if threading.effects & plan.monadic:
        shorten_lifetimes(main, threading.functions, plan.monadic)
        if plan.bottom is Bottom.FOREIGN:
            foreign.lower(threading.functions)
        else:
            Search(main, plan.bottom).lower()
    module = emit(main)
    return Program(plan, threading.effects, module, compile(module.source, f"{GENERATED}>", "exec"))
