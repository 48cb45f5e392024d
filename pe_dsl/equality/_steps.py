"""Reduction one rule at a time, outermost and leftmost first."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.substitution import substitute
from pe_dsl._kernel.terms import (
    Abs,
    App,
    If,
    Term,
    TypeAbs,
    TypeApp,
    Var,
    subterms,
)
from pe_dsl._kernel.types import Type
from pe_dsl._printing.displayed import Displayed
from pe_dsl._printing.formulas import Break, Formula, Phrase, Token, TokenStyle
from pe_dsl._printing.layout import formula
from pe_dsl._support.traversal import Recursion, trampoline
from pe_dsl.equality._binders import bind, renamed
from pe_dsl.equality._clauses import handlers_reduce
from pe_dsl.equality._redexes import Redex, contraction, handler_rule, parts


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Reduction(Displayed):
    """One step of `reductions`: the name of the `rule`, and the whole `term` after it.

    >>> from pe_dsl import INT, lam
    >>> from pe_dsl.equality import reductions
    >>> step = next(reductions(lam(INT, lambda x: x * x)(3)))
    >>> step.rule, step.term
    ('beta', 3 * 3)
    """

    __module__ = "pe_dsl.equality"

    rule: str
    term: Term

    def _formula(self) -> Formula:
        rule = Token(TokenStyle.PROSE, f"({self.rule})")
        return Phrase("⟶ ", rule, Break(4), formula(self.term))


def steps_from(term: Term) -> Iterator[Reduction]:
    reduces_handlers = handlers_reduce([*subterms(term)])

    def rule_at(node: Term) -> Redex | None:
        return contraction(node) or (handler_rule(node) if reduces_handlers else None)

    while (found := _first_redex(term, rule_at)) is not None:
        rule, redex = found
        term = _contract(term, redex, rule_at)
        yield Reduction(rule, term)


def _first_redex(root: Term, rule_at: Callable[[Term], Redex | None]) -> tuple[str, Term] | None:
    pending, seen = [root], set()
    while pending:
        term = pending.pop()
        if id(term) not in seen:
            seen.add(id(term))
            if (found := rule_at(term)) is not None:
                return found[0], term
            pending += reversed(parts(term))
    return None


def _contract(root: Term, redex: Term, rule_at: Callable[[Term], Redex | None]) -> Term:
    """Contract `redex` wherever it is shared.

    Its variables are out of scope where it stands, so it is contracted in a copy of `root`, at
    the moment when their copies are in scope.
    """
    terms: dict[Variable, Term] = {}
    tys: dict[Variable, Type] = {}
    done: dict[int, Term] = {}

    def copy(term: Term) -> Recursion[Term]:
        if id(term) in done:
            return done[id(term)]
        match term:
            case Var(variable):
                result = terms.get(variable, term)
            case Abs(old, body) | TypeAbs(old, body):
                result = bind([renamed(old, terms, tys)], (yield copy(body)), contract=False)
            case App(function, argument):
                result = rules.apply((yield copy(function)), (yield copy(argument)))
            case TypeApp(function, ty):
                result = rules.specialise((yield copy(function)), types.substitute(ty, tys))
            case If(test, then, other):
                result = rules.branch((yield copy(test)), (yield copy(then)), (yield copy(other)))
            case _:
                result = substitute(
                    term, {x: tys[x] for x in scope.members(term._free) if x in tys}
                )
        if term is redex:
            found = rule_at(result)
            assert found is not None
            result = found[1]()
        done[id(term)] = result
        return result

    return trampoline(copy(root))
