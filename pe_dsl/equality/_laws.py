"""Recognises the shapes of term that the laws act on, for the normaliser and for `reductions`."""

from __future__ import annotations

from typing import TypeGuard

from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.constants import Axiom, Builtin, Literal
from pe_dsl._kernel.terms import Abs, App, Constant, Term, TypeAbs, TypeApp, Var
from pe_dsl._kernel.types import UNIT, Arrow, Bound, Free, Quantified, SeqType, TupleType, Type


def branch_arities(function: Type, argument: Type) -> list[int] | None:
    """Tells whether n(argument) is an algebraic operation, for a term n of type `function`.

    If it is, the result has the number of binders of each branch. The type must be ∀X. K₁ → … → Kₙ
    → X, where each Kᵢ ends in X and has X nowhere else, and the argument must be a computation
    type. !B has one branch, A + B has two, and 0° has none. Such an n is a `let` of its generic
    effect (Theorem 7.1), so it commutes with linear contexts by Lemma 5.1(3).
    """
    if type(function) is not Quantified or not argument.is_computation:
        return None
    arities, ty = [], function.body
    while type(ty) is Arrow:
        if (arity := _binders(ty.domain)) is None:
            return None
        arities.append(arity)
        ty = ty.codomain
    return arities if type(ty) is Bound else None


def _binders(branch: Type) -> int | None:
    count = index = 0
    while True:
        if type(branch) is Quantified:
            branch, index = branch.body, index + 1
        elif type(branch) is Arrow and not types.mentions(branch.domain, index):
            branch = branch.codomain
        else:
            return count if type(branch) is Bound and branch.index == index else None
        count += 1


def spine(term: Term) -> tuple[Term, list[Term]]:
    """The f and the aᵢ of f(a₁)…(aₙ)."""
    arguments = []
    while isinstance(term, App):
        arguments.append(term.argument)
        term = term.function
    return term, arguments[::-1]


def builtin_name(term: Term) -> str:
    meaning = term.meaning if isinstance(term, Constant) else None
    return meaning.name if isinstance(meaning, Builtin) else ""


def is_fixed_point(term: Term) -> TypeGuard[App]:
    if type(term) is not App or type(term.function) is not TypeApp:
        return False
    head = term.function.function
    return isinstance(head, Constant) and head.meaning is Axiom.FIX


def eta_contracted(binder: Term) -> Term | None:
    """The f of λx. f(x) or ΛX. f(X). An operator such as `+` keeps all its operands."""
    if not isinstance(binder, (Abs, TypeAbs)) or not isinstance(binder.body, (App, TypeApp)):
        return None
    function, argument = binder.body.function, binder.body.argument
    if not isinstance(argument, (Var, Free)) or argument.variable is not binder.variable:
        return None
    if scope.contains(function._free, binder.variable) or function.type != binder.type:
        return None
    return None if builtin_name(spine(function)[0]) else function


def returned(term: Term) -> Term | None:
    """The t of !t = ΛX̲. λp. p(t), given a term of some type !B."""
    match term:
        case TypeAbs(answer, Abs(rest, App(Var(called), value))) if called is rest:
            return None if scope.contains(value._free, answer) else value
    return None


def only_returns(rest: Term) -> bool:
    """Whether this is λx. !x, so that Lemma 5.1(2) removes a `let` that goes on with it."""
    if not isinstance(rest, Abs) or types.unbang(rest.body.type) != rest.variable.type:
        return False
    value = returned(rest.body)
    if isinstance(value, Var):
        return value.variable is rest.variable
    return value is not None and value.type == UNIT and literal_of(value) is not None


def literal_of(term: Term) -> Literal | None:
    meaning = term.meaning if isinstance(term, Constant) else None
    return meaning if isinstance(meaning, Literal) else None


def projected_place(function: Term) -> int | None:
    """The i of the builtin behind `t[i]` on a tuple."""
    name = builtin_name(function)
    return int(name.removeprefix("item")) if name.startswith("item") else None


def literal_item(term: Term, place: int) -> Term | None:
    """One item of a literal tuple."""
    if (literal := literal_of(term)) is None or not isinstance(term.type, TupleType):
        return None
    return rules.constant(Literal(literal.value[place]), term.type.items[place])


def packed(term: Term) -> Term:
    """Turns a tuple or a sequence of literals into one literal, as `lit` would have built it."""
    if not isinstance(term.type, (TupleType, SeqType)):
        return term
    head, items = spine(term)
    literals = [literal for item in items if (literal := literal_of(item)) is not None]
    if builtin_name(head) not in ("tuple", "seq") or len(literals) < len(items):
        return term
    return rules.constant(Literal(tuple(literal.value for literal in literals)), term.type)
