"""Makes new term and type variables, and binds them in terms."""

from __future__ import annotations

from collections.abc import Sequence

from pe_dsl._kernel import rules, types
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.substitution import substitute
from pe_dsl._kernel.terms import Term, TermVariable, Usage
from pe_dsl._kernel.types import Free, Lolli, Quantified, Type, TypeVariable
from pe_dsl._shapes import ZERO
from pe_dsl._support.source import HERE
from pe_dsl.equality._laws import eta_contracted


def parameter(ty: Type, named: Variable | None) -> Variable:
    """A new variable that a term of this function type or quantified type can be applied to.

    It takes its name and its site from the variable `named`, if there is one.
    """
    site = named.site if named else HERE
    if isinstance(ty, Quantified):
        return TypeVariable(named.name if named else ty.name, site, ty.computation)
    usage = Usage.PLAIN
    if isinstance(ty, Lolli):
        usage = Usage.COMMUTATIVE if ty.commutative else Usage.LINEAR
    return TermVariable(named.name if named else "x", site, ty._parts[0], usage)


def occurrence(variable: Variable) -> Term | Type:
    if isinstance(variable, TypeVariable):
        return Free(variable)
    assert isinstance(variable, TermVariable)
    return rules.use(variable)


def placeholder(ty: Type) -> Term:
    """An open term of any given type, to stand where the actual term does not matter.

    The type of its variable is closed, so the variables of `ty` can still be renamed.
    """
    return rules.specialise(rules.use(TermVariable("_", HERE, ZERO)), ty)


def renamed(old: Variable, terms: dict[Variable, Term], tys: dict[Variable, Type]) -> Variable:
    """Makes a new variable like `old`, and records the renaming in `terms` or in `tys`."""
    if isinstance(old, TypeVariable):
        fresh = TypeVariable(old.name, old.site, old.computation)
        tys[old] = Free(fresh)
        return fresh
    assert isinstance(old, TermVariable)
    new = TermVariable(old.name, old.site, types.substitute(old.type, tys), old.usage)
    terms[old] = rules.use(new)
    return new


def bind(variables: Sequence[Variable], body: Term, contract: bool = True) -> Term:
    """λv₁. … λvₙ. body, with Λ for a type variable, and η-short if asked to `contract`."""
    for variable in reversed(variables):
        if isinstance(variable, TermVariable):
            body = rules.abstract(variable, body)
        else:
            assert isinstance(variable, TypeVariable)
            body = rules.generalise(variable, body)
        if contract and (shorter := eta_contracted(body)) is not None:
            body = shorter
    return body


def without_stoup(stoup: Sequence[TermVariable], body: Term) -> Term:
    """Abstracts the linear variables of `body`, giving λ°y₁. … λ°yₙ. body.

    The arrows are the commutative ⊸ of section 8. Only in this form may the branch of an operation
    use linear variables.
    """
    if not stoup:
        return body
    copies = [TermVariable(y.name, y.site, y.type, Usage.COMMUTATIVE) for y in stoup]
    renaming: dict[Variable, Term] = dict(zip(stoup, map(rules.use, copies), strict=True))
    return bind(copies, substitute(body, renaming))
