"""Checks the arguments of the encodings' forms.

The kernel would refuse the same mistakes, but its message would describe the form's expansion and
not the form that the user wrote.
"""

from __future__ import annotations

from pe_dsl._forms.calculus.literals import as_term
from pe_dsl._forms.calculus.types import as_type
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Free, Quantified, Type
from pe_dsl._shapes import Former, parts_of, shape_of
from pe_dsl._support.errors import PETypeError
from pe_dsl.encodings._positivity import variable_for

_WRITTEN = {
    Former.ZERO: "0",
    Former.PRODUCT: "A × B",
    Former.SUM: "A + B",
    Former.EXISTS: "∃X. B",
    Former.MU: "μX. B",
    Former.NU: "νX. B",
    Former.C_ZERO: "0°",
    Former.C_PRODUCT: "A ×° B",
    Former.C_SUM: "A ⊕ B",
    Former.COPOWER: "B · A",
    Former.C_EXISTS: "∃°X. A",
    Former.C_MU: "μ°X. A",
    Former.C_NU: "ν°X. A",
}


def as_value(value: object, role: str) -> Term:
    """Converts `value` to a term that may be stored in data, which excludes linear variables."""
    term = as_term(value, role)
    rules.require_no_stoup(term, f"in {role}", "data may be dropped or copied")
    return term


def as_computation(value: object, role: str) -> Term:
    """Converts `value` to a term, and checks that it has a computation type."""
    term = as_term(value, role)
    types.require_computation(term.type, role)
    return term


def as_computation_type(value: object, role: str) -> Type:
    ty = as_type(value, role)
    types.require_computation(ty, role)
    return ty


def computation_family(family: Quantified, form: str) -> Quantified:
    """Checks that the body of `family` is a computation type, and returns `family`."""
    if not family.is_computation:
        with variable_for(family) as variable:
            body = types.instantiate(family, Free(variable))
            types.require_computation(body, f"the body of `{form}`")
    return family


def as_encoded(value: object, former: Former, role: str) -> tuple[Term, tuple[Type, ...]]:
    """Converts `value` to a term whose type is made by `former`.

    Returns the term, and the arguments of the former.
    """
    term = as_term(value, role)
    parts = parts_of(term.type, former)
    if parts is None:
        raise wrong_type(term, _WRITTEN[former], role)
    return term, parts


def with_family(value: object, former: Former, role: str) -> tuple[Term, Quantified]:
    """Like `as_encoded`, for a former that binds a variable. Returns the term and the family."""
    term, (family,) = as_encoded(value, former, role)
    assert isinstance(family, Quantified)
    return term, family


def family_of(ty: Type, former: Former, role: str) -> Quantified:
    """The family ∀X. B from which `former` makes `ty`. Raises if `ty` has another shape."""
    match parts_of(ty, former):
        case (Quantified() as family,):
            return family
    raise PETypeError._at(f"{role} must be a type `{_WRITTEN[former]}`, but is `{ty}`", _cure(ty))


def wrong_type(term: Term, wanted: str, role: str) -> PETypeError:
    if types.unbang(term.type) is None:
        cure = _cure(term.type)
    else:
        cure = "Run the computation first, with `let` or `yield from`."
    return PETypeError._at(f"{role} must have a type `{wanted}`, but has type `{term.type}`", cure)


def _cure(ty: Type) -> str:
    if shape_of(ty) is None:
        return "Only the forms of `pe_dsl.encodings`, or their expansions, make such a type."
    module = "computation" if ty.is_computation else "value"
    return f"That type has its own forms, in `pe_dsl.encodings.{module}`."
