"""`pack` and `unpack`, written once for all four existentials: ∃X, ∃X̲, ∃°X and ∃°X̲."""

from __future__ import annotations

from pe_dsl import _shapes
from pe_dsl._forms.calculus.binders import abstraction, argument, lam, type_abstraction
from pe_dsl._forms.calculus.bodies import require_body, term_variable, type_variable
from pe_dsl._forms.calculus.literals import as_term
from pe_dsl._forms.calculus.types import as_type
from pe_dsl._forms.matching import aligned
from pe_dsl._kernel import types
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Bound, Free, Quantified, Type
from pe_dsl._shapes import Former
from pe_dsl._support.errors import PETypeError
from pe_dsl.encodings._church import named
from pe_dsl.encodings._elimination import branch, eliminate, usage
from pe_dsl.encodings._premises import as_value, family_of, with_family

_CONTENTS = "the first argument of `pack`"


def pack(former: Former, contents: object, type: object, hiding: object) -> Term:
    """From t : B[A/X], builds the term ΛY. λk. k(A)(t) of type ∃X. B."""
    ty = as_type(type, "the second argument of `pack`")
    family = family_of(ty, former, "the second argument of `pack`")
    if hiding is None:
        contents = as_term(contents, _CONTENTS)
        hidden = _infer_hidden(family, contents.type, ty)
    else:
        hidden = as_type(hiding, "`hiding`")
    if family.computation and not hidden.is_computation:  # formatting `ty` below is slow
        types.require_computation(hidden, f"what stands for `{family.name}` in `{ty}`")
    term = argument(contents, types.instantiate(family, hidden), _CONTENTS)
    return package(ty, hidden, term if ty.is_computation else as_value(term, _CONTENTS))


def package(ty: Type, hidden: Type, contents: Term) -> Term:
    """Like `pack`, for arguments that are already known to have the right types."""
    assert isinstance(ty, Quantified)

    def church(x: Term) -> Term:
        def at(Y: Type) -> Term:
            client = types.instantiate(ty, Y)._parts[0]
            return lam(client, lambda k: k[hidden](x))

        return type_abstraction(at, ty.computation, "pack")

    constructor = abstraction(contents.type, church, "pack", usage(ty))
    return named("pack°" if ty.is_computation else "pack", constructor)(contents)


def unpack(former: Former, package: object, body: object) -> Term:
    """From p : ∃X. B and u : C, builds the term p(C)(ΛX. λx:B. u). X may not be free in C."""
    term, family = with_family(package, former, "the first argument of `unpack`")
    function = require_body(body, 2, "unpack")
    with type_variable(function, family.computation) as hidden:
        inside = types.instantiate(family, Free(hidden))
        with term_variable(function, inside, usage(term.type), position=1) as contents:
            return eliminate(term, branch(function, [hidden, contents], "the body of `unpack`"))


def _infer_hidden(family: Quantified, actual: Type, existential: Type) -> Type:
    """Infers the hidden type A for which B[A/X] could be the type `actual`.

    A is whatever `actual` has at the first occurrence of X in B. The caller checks the rest.
    """
    if not types.mentions(family.body, 0):
        return _shapes.C_ZERO  # any type would do, and this one has both kinds
    pairs = aligned(family.body, actual)
    pattern, found = next((it, other) for it, other, depth in pairs if types.mentions(it, depth))
    if isinstance(pattern, Bound) and not found._loose:
        return found
    raise PETypeError._at(
        f"{_CONTENTS} has type `{actual}`, which does not fit `{existential}`",
        f"It must have the type after the dot, with some one type in place of `{family.name}`.",
    )
