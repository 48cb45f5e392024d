"""The copower B · A̲."""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl import _shapes
from pe_dsl._forms.calculus.bodies import as_body
from pe_dsl._forms.calculus.types import as_type, type_former
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._shapes import Former
from pe_dsl._support.errors import public
from pe_dsl.encodings import _church, _elimination
from pe_dsl.encodings._premises import as_computation, as_computation_type, as_encoded, as_value


@type_former
def Copower(index: Type, factor: Type) -> Type:
    """B · A̲ = ∀X̲. (B → A̲ ⊸ X̲) → X̲.

    A computation of this type performs effects, and then yields a value of type B together with a
    further computation of type A̲.

    >>> from pe_dsl import INT, STR, Bang, CForall, Fn, Lin
    >>> Copower(STR, Bang(INT)) == CForall(lambda X: Fn(Fn(STR, Lin(Bang(INT), X)), X))
    True
    """
    return _shapes.copower(
        as_type(index, "the first argument of `Copower`"),
        as_computation_type(factor, "the second argument of `Copower`"),
    )


@public
def attach(value: object, computation: Term) -> Term:
    """Pairs a value with a computation, giving a B · A̲. It is linear in the computation.

    >>> from pe_dsl import INT, STR, Bang, ret
    >>> attach("a", ret(1)).type == Copower(STR, Bang(INT))
    True
    """
    index = as_value(value, "the first argument of `attach`")
    rest = as_computation(computation, "the second argument of `attach`")
    return _church.attach()[index.type, rest.type](index, rest)


@public
def detach(attached: Term, body: Callable[[Term, Term], object]) -> Term:
    """Runs a B · A̲, and continues with `body(value, computation)` on its two parts.

    The body must be linear in the computation. The result is linear in `attached`.

    >>> from pe_dsl import let, ret, run
    >>> run(detach(attach("a", ret(3)), lambda s, m: let(m, lambda n: ret(s * n))))
    'aaa'
    """
    term, parts = as_encoded(attached, Former.COPOWER, "the first argument of `detach`")
    role = "the body of `detach`"
    return _elimination.split(term, parts, as_body(body, parts, "detach", role), role)
