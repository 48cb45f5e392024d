"""Section 5: the introduction and elimination rules of !B, derived from its definition."""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl._errors import PETypeError, public
from pe_dsl._forms.bodies import as_body, term_variable
from pe_dsl._forms.literals import as_term, expect, fitted
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.substitution import abstract_over
from pe_dsl._kernel.terms import Term, TermVariable, Usage
from pe_dsl._kernel.types import BOOL, UNIT, Arrow, Free, Quantified, Type, TypeVariable
from pe_dsl._source import Site

_HERE = Site(__file__, 0)  # for variables that no user ever holds
_STATEMENT = types.bang(UNIT)


@public
def ret(value: object) -> Term:
    """!t = ΛX̲. λp:B → X̲. p(t): the computation that returns `value` and does nothing else.

    >>> ret(1).type
    !Int
    """
    term = as_term(value, "the value of `ret`")
    rules.require_no_stoup(term, "in `ret`", "`ret` would hand it on without running it")
    answer = TypeVariable("X", _HERE, computation=True)
    rest = TermVariable("p", _HERE, Arrow(term.type, Free(answer)))
    return rules.generalise(answer, rules.abstract(rest, rules.apply(rules.use(rest), term)))


@public
def let(computation: Term, body: Callable[[Term], object]) -> Term:
    """let x = t in u = t(A̲)(λx. u): run `computation`, then `body` on what it returned.

    The body is a Python function or a function term, and may give any computation type.

    >>> from pe_dsl import run
    >>> run(let(ret(20), lambda x: ret(x + 1)))
    21
    """
    first, result = as_statement(computation, "the first argument of `let`")
    function = as_body(body, [result], "let", "the body of `let`")
    with term_variable(function, result) as variable:
        rest = as_term(function(rules.use(variable)), "the body of `let`")
        return sequence(first, variable, rest, "the body of a `let`")


@public
def when(condition: object, computation: Term) -> Term:
    """Run `computation`, of type !Unit, only if `condition` holds.

    `fail` and `raise_` may stand for it as they are.

    >>> when(True, ret(None)).type
    !Unit
    """
    test = expect(condition, BOOL, "the condition of `when`")
    action, _ = as_statement(computation, "the computation of `when`")
    rules.require_type(action, _STATEMENT, "the computation of `when`")
    rules.require_no_stoup(action, "under `when`", "a false condition would drop its effects")
    return rules.branch(test, action, ret(None))


def as_computation(value: object, role: str) -> tuple[Term, Type]:
    """`value` as a term of some type !B, and B."""
    term = as_term(value, role)
    result = types.unbang(term.type)
    if result is not None:
        return term, result
    if isinstance(term.type, Quantified):
        cure = "Give it its type argument first, as in `t[Bang(INT)]`."
    elif isinstance(term.type, Arrow):
        cure = "Give it the rest of its arguments first."
    else:
        cure = "A value needs no running: use it as it is, or wrap it in `ret`."
    raise PETypeError._at(f"{role} must have a type `!B`, but has type `{term.type}`", cure)


def as_statement(value: object, role: str) -> tuple[Term, Type]:
    """As `as_computation`, but a term of type ∀X̲. X̲, which never returns, is taken at !Unit."""
    return as_computation(fitted(as_term(value, role), _STATEMENT), role)


def sequence(first: Term, variable: TermVariable, rest: Term, role: str) -> Term:
    """Γ | Δ ⊢ t : !B  and  Γ, x:B | – ⊢ u : A̲  give  Γ | Δ ⊢ let x = t in u : A̲."""
    types.require_computation(rest.type, role)
    if rest._stoup:
        return _sequence_commuting(first, variable, rest, role)
    function = rules.abstract(variable, rest)
    return rules.apply(rules.specialise(first, rest.type), function, variable.site.if_users)


def _sequence_commuting(first: Term, variable: TermVariable, rest: Term, role: str) -> Term:
    """In section 8, u may use linear variables as well: (let x = t in λ°y₁ … yₙ. u)(y₁)…(yₙ)."""
    for linear in rest._stoup:
        if linear in first._stoup:
            raise rules.misplaced(linear, f"again in {role}", "here it has run already")
        if linear.usage is not Usage.COMMUTATIVE:
            raise rules.misplaced(linear, f"in {role}", "here another computation runs before it")
    term = sequence(first, variable, abstract_over(rest._stoup, rest), role)
    for linear in rest._stoup:
        term = rules.apply(term, rules.use(linear))
    return term
