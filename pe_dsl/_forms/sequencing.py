"""Section 5: the introduction and elimination rules of !B, derived from its definition."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, wraps

from pe_dsl._kernel import rules, types
from pe_dsl._kernel.substitution import abstract_over
from pe_dsl._kernel.terms import Term, TermVariable, Usage
from pe_dsl._kernel.types import Arrow, Free, TypeVariable
from pe_dsl._support.source import HERE, call_from


def library_term(build: Callable[[], Term]) -> Callable[[], Term]:
    """Builds a term of the library's when it is first needed, and keeps it for all later callers.

    The term is built as if from `HERE`, or it would record the line of whoever needed it first.
    """
    return cache(wraps(build)(lambda: call_from(HERE, build, ())))


def unit(term: Term) -> Term:
    """Γ | – ⊢ t : B  gives  Γ | – ⊢ !t : !B."""
    rules.require_no_stoup(term, "in `ret`", "`ret` would hand it on without running it")
    answer = TypeVariable("X", HERE, computation=True)
    rest = TermVariable("p", HERE, Arrow(term.type, Free(answer)))
    return rules.generalise(answer, rules.abstract(rest, rules.apply(rules.use(rest), term)))


def sequence(first: Term, variable: TermVariable, rest: Term, role: str) -> Term:
    """Γ | Δ ⊢ t : !B  and  Γ, x:B | – ⊢ u : A̲  give  Γ | Δ ⊢ let x = t in u : A̲."""
    types.require_computation(rest.type, role)
    if rest._stoup:
        return _sequence_commuting(first, variable, rest, role)
    function = rules.abstract(variable, rest)
    return rules.apply(rules.specialise(first, rest.type), function, variable.site.if_users)


def _sequence_commuting(first: Term, variable: TermVariable, rest: Term, role: str) -> Term:
    """Builds a `let` whose body u uses linear variables, as section 8 allows.

    The body of a plain `let` must have an empty stoup, so the variables are abstracted first and
    applied afterwards: (let x = t in λ°y₁ … yₙ. u)(y₁)…(yₙ).
    """
    for linear in rest._stoup:
        if linear in first._stoup:
            raise rules.misplaced(linear, f"again in {role}", "here it has run already")
        if linear.usage is not Usage.COMMUTATIVE:
            raise rules.misplaced(linear, f"in {role}", "here another computation runs before it")
    term = sequence(first, variable, abstract_over(rest._stoup, rest), role)
    for linear in rest._stoup:
        term = rules.apply(term, rules.use(linear))
    return term
