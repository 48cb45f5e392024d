"""Builds `case`, `unpack` and the other eliminators, so that a branch may use a linear variable.

Every eliminator has the form t(C)(branch₁)…(branchₙ). A branch is the argument of an ordinary
function, and there the typing rules allow no linear variable x : D̲. So each branch is first
abstracted over x, the elimination is done at the type D̲ ⊸ C̲, and the result is applied to x. The
branch is said to *borrow* x.

Giving each eliminator a typing rule of its own would be more direct, but the kernel would then no
longer be just Figure 1.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pe_dsl._forms.calculus.bodies import as_body, term_variable
from pe_dsl._forms.calculus.literals import as_term, fitted
from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.substitution import abstract_over
from pe_dsl._kernel.terms import Term, TermVariable, Usage
from pe_dsl._kernel.types import Arrow, Free, Type, TypeVariable
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.errors import PETypeError, ScopeError, StoupError


class EliminatorBranch(NamedTuple):
    function: Term  # λ(its own variables). λ°(copies of `borrowed`). body
    borrowed: tuple[TermVariable, ...]  # the linear variables from outside that the body uses
    result: Type  # of the body
    answer: Type  # of λ°(copies of `borrowed`). body


def usage(ty: Type) -> Usage:
    """The usage of a variable bound by eliminating `ty`: linear if that is a computation type."""
    return Usage.LINEAR if ty.is_computation else Usage.PLAIN


def branch(
    body: Callable[..., object], variables: Sequence[TypeVariable | TermVariable], role: str
) -> EliminatorBranch:
    """Calls `body` on `variables`, and abstracts over them. Only the last one may be linear."""
    arguments = [Free(v) if isinstance(v, TypeVariable) else rules.use(v) for v in variables]
    term = as_term(body(*arguments), role)
    own = variables[-1]
    assert isinstance(own, TermVariable)
    borrowed = [variable for variable in term._stoup if variable is not own]
    if own.usage is Usage.LINEAR:
        _require_linear(term, own, borrowed, role)
    # The λ° of section 2 allows no other variable in the stoup, so it must be the outermost binder.
    borrowed.sort(key=lambda v: (v.usage is Usage.COMMUTATIVE, v.serial))
    function = abstract_over(borrowed, term)
    answer = function.type
    for variable in reversed(variables):
        if isinstance(variable, TermVariable):
            function = rules.abstract(variable, function)
        else:
            _require_hidden(variable, term.type, role)
            function = rules.generalise(variable, function)
    return EliminatorBranch(function, tuple(borrowed), term.type, answer)


def eliminate(scrutinee: Term, *branches: EliminatorBranch) -> Term:
    """Applies `scrutinee` to branches that have the same result type and borrowed variables."""
    term = rules.specialise(scrutinee, branches[0].answer)
    for each in branches:
        term = rules.apply(term, each.function)
    for variable in branches[0].borrowed:
        term = rules.apply(term, rules.use(variable))
    return term


def case(scrutinee: Term, summands: Sequence[Type], bodies: Sequence[object]) -> Term:
    """The eliminator of + and ⊕."""
    branches = []
    for summand, body, side in zip(summands, bodies, ("first", "second"), strict=True):
        role = f"the {side} branch of `case`"
        function = as_branch(body, summand, usage(scrutinee.type), "case", role)
        with term_variable(function, summand, usage(scrutinee.type)) as variable:
            branches.append(branch(function, [variable], role))
    left, right = _beside(*branches), _beside(*reversed(branches))
    if left.result != right.result:
        raise PETypeError._at(
            f"the branches of `case` must have one type, but have `{left.result}` "
            f"and `{right.result}`",
            "PE converts nothing: the two types must be equal.",
        )
    for variable in left.borrowed + right.borrowed:
        if (variable in left.borrowed) != (variable in right.borrowed):
            raise rules.misplaced(
                variable, "in only one branch of `case`", "the other would drop its effects"
            )
    return eliminate(scrutinee, left, right)


def _beside(own: EliminatorBranch, other: EliminatorBranch) -> EliminatorBranch:
    """If the branch `own` never returns, converts it to the result type of the `other` branch."""
    if own.result != C_ZERO or other.result == C_ZERO or not other.result.is_computation:
        return own
    arrow = rules.function_type(own.function)
    use = Usage.PLAIN if isinstance(arrow, Arrow) else Usage.LINEAR

    def body(x: Term) -> Term:
        return fitted(own.function(x, *map(rules.use, own.borrowed)), other.result)

    with term_variable(body, arrow.domain, use) as variable:
        return branch(body, [variable], "a branch of `case`")


def split(scrutinee: Term, parts: Sequence[Type], body: Callable[..., object], role: str) -> Term:
    """The eliminator of × and of the copower: `body` takes both parts."""
    with (
        term_variable(body, parts[0]) as first,
        term_variable(body, parts[1], usage(scrutinee.type), position=1) as second,
    ):
        return eliminate(scrutinee, branch(body, [first, second], role))


def as_branch(body: object, domain: Type, use: Usage, form: str, role: str) -> Callable[..., Any]:
    """Like `as_body` for one variable. If the variable is linear, a function term must be too."""
    function = as_body(body, [domain], form, role)
    if use is Usage.LINEAR and isinstance(body, Term) and isinstance(body.type, Arrow):
        raise StoupError._at(
            f"{role} must be a linear function, but has type `{body.type}`",
            "A function of `→` type may drop, delay or repeat its argument.",
            "Make it with `llam`, or write `lambda x: …`.",
        )
    return function


def _require_linear(
    body: Term, own: TermVariable, borrowed: Sequence[TermVariable], role: str
) -> None:
    types.require_computation(body.type, role)
    for variable in borrowed:
        if variable.usage is Usage.LINEAR:
            raise rules.misplaced(variable, f"in {role}", f"there `{own.name}` must run first")
    if own not in body._stoup:
        raise StoupError._at(
            f"linear variable `{own.name}` is never used in {role}",
            "A linear variable must run first and exactly once: here its effects would be dropped.",
            f"Run `{own.name}` there, with `let` or with the eliminator of its type.",
            site=own.site,
        )


def _require_hidden(hidden: TypeVariable, result: Type, role: str) -> None:
    if scope.contains(result._free, hidden):
        raise ScopeError._at(
            f"the hidden type `{hidden.name}` escapes from {role}, which has type `{result}`",
            "Outside, nothing may depend on which type a package hides.",
            "Return a value whose type does not mention it, or `pack` the value again.",
        )
