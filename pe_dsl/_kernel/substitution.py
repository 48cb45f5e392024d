"""Lemma 2.2: substitution into a term. The rules check the result, as they check any term."""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping, Sequence

from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.constants import Axiom
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import (
    Abs,
    App,
    Constant,
    Definition,
    If,
    Term,
    TermVariable,
    TypeAbs,
    TypeApp,
    Var,
    children,
    subterms,
)
from pe_dsl._kernel.types import Free, Type, TypeVariable
from pe_dsl._support.traversal import Recursion, trampoline


def substitute(root: Term, replacements: Mapping[Variable, Term | Type]) -> Term:
    """t[s/x, A/X, …]. Every other free variable of t must still be in scope.

    A binder on the way gets a new variable, since each variable has only one binder.
    """
    terms = {old: new for old, new in replacements.items() if isinstance(new, Term)}
    tys = {old: new for old, new in replacements.items() if isinstance(new, Type)}
    return _copied(root, terms, tys, {}, ())


def _copied(
    root: Term,
    terms: dict[Variable, Term],
    tys: dict[Variable, Type],
    done: dict[int, Term],
    above: Container[int],
) -> Term:
    """Some subterms are `done` already, and those `above` them are to be made again."""
    replaced = [*terms, *tys]

    def affected(term: Term) -> bool:
        last = scope.newest(term._free)
        if last is None or id(term) in above:
            return id(term) in above
        return last in terms or last in tys or any(scope.contains(term._free, v) for v in replaced)

    def visit(term: Term) -> Recursion[Term]:
        if id(term) in done or not affected(term):
            return done.get(id(term), term)
        match term:
            case Var(variable):
                result = terms[variable]
            case Abs(old, body):
                new = TermVariable(old.name, old.site, types.substitute(old.type, tys), old.usage)
                terms[old] = rules.use(new)
                result = rules.abstract(new, (yield visit(body)))
            case TypeAbs(bound, body):
                fresh = TypeVariable(bound.name, bound.site, bound.computation)
                tys[bound] = Free(fresh)
                result = rules.generalise(fresh, (yield visit(body)))
            case App(function, argument, site):
                result = rules.apply((yield visit(function)), (yield visit(argument)), site)
            case TypeApp(function, ty):
                result = rules.specialise((yield visit(function)), types.substitute(ty, tys))
            case If(test, then, other):
                result = rules.branch(
                    (yield visit(test)), (yield visit(then)), (yield visit(other))
                )
            case Definition(name, body, linear_if):
                result = rules.define(name, (yield visit(body)), linear_if)
            case _:  # an axiom is closed
                assert isinstance(term, Constant) and not isinstance(term.meaning, Axiom)
                result = rules.constant(term.meaning, types.substitute(term.type, tys))
        done[id(term)] = result
        return result

    return trampoline(visit(root))


def abstract_over(variables: Sequence[TermVariable], body: Term) -> Term:
    """λx₁′ … xₙ′. t[x₁′/x₁, …]: bind copies of variables that stay in scope themselves."""
    if not variables:
        return body
    copies = {old: TermVariable(old.name, old.site, old.type, old.usage) for old in variables}
    body = substitute(body, {old: rules.use(copy) for old, copy in copies.items()})
    for copy in reversed(copies.values()):
        body = rules.abstract(copy, body)
    return body


def replace(root: Term, new: Callable[[Term], Term | None]) -> Term:
    """`root` with what `new` gives in place of each closed subterm for which it gives any."""
    found = {
        id(node): other
        for node in subterms(root)
        if node._free is None and (other := new(node)) is not None
    }
    above = set(found)
    for node in subterms(root):
        above.update([id(node)] if any(id(child) in above for child in children(node)) else [])
    return _copied(root, {}, {}, found, above)
