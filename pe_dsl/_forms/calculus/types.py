"""The type formers, as users write them."""

from __future__ import annotations

from collections.abc import Callable
from types import GenericAlias
from typing import ParamSpec, cast, get_origin

from pe_dsl._forms.calculus.bodies import require_body, type_variable
from pe_dsl._forms.python.spellings import declared, is_annotation
from pe_dsl._kernel import scope, types
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import BaseType, CarrierType, Free, Lolli, SeqType, TupleType, Type
from pe_dsl._support.errors import ModelError, PETypeError, describe, public
from pe_dsl._support.signatures import signature

P = ParamSpec("P")


def as_type(value: object, role: str) -> Type:
    """Converts a type or an annotation to a type, and checks that its variables are in scope."""
    if isinstance(value, Type):
        scope.in_scope(value._free)
        return value
    former = get_origin(value) or value
    if isinstance(value, Term):
        got, cure = "a term", "Its type is `term.type`."
    elif isinstance(former, type) and "__wrapped__" in vars(former):
        got, cure = f"the annotation `{value}`", "A type is built with (), as in `Bang(INT)`."
        if former is value:
            got, cure = f"`{former.__name__}` itself", "Give it its arguments."
    elif is_annotation(value):
        return declared(value, role)
    else:
        got, cure = describe(value), "Write an annotation such as `int`, or `INT`, `Fn`, `Bang`, …"
    raise PETypeError._at(f"{role} must be a PE type, but got {got}", cure)


def type_former(build: Callable[P, Type]) -> Callable[P, Type]:
    """Turns a function on types into a class, so that it can be used in annotations too.

    `Bang(INT)` calls the function and builds a type, and `Bang[int]` is the annotation for it.
    """
    entry: Callable[..., Type] = public(build)
    namespace = {
        "__new__": public(lambda _, *args, **kwargs: entry(*args, **kwargs)),
        "__class_getitem__": classmethod(GenericAlias),
        "__doc__": build.__doc__,
        "__module__": build.__module__,
        "__signature__": signature(build),
        "__wrapped__": build,
    }
    return cast("Callable[P, Type]", type(build.__name__, (), namespace))


@type_former
def Base(cls: type) -> Type:
    """The value type whose values are the instances of a Python class.

    >>> from fractions import Fraction
    >>> Base(Fraction)
    Fraction
    """
    try:
        isinstance(None, cls)
    except TypeError:
        pass
    else:
        if isinstance(cls, type):
            return BaseType(cls)
    raise PETypeError._at(
        f"`Base` needs a class that `isinstance` accepts, but got {describe(cls)}",
        "For containers, see `SeqOf` and `TupleOf`.",
    )


@type_former
def SeqOf(element: Type) -> Type:
    """Finite sequences. Any Python sequence goes in, and a tuple comes out.

    >>> from pe_dsl import INT
    >>> SeqOf(INT)
    Seq Int
    """
    return SeqType(as_type(element, "the element type of `SeqOf`"))


@type_former
def TupleOf(*items: Type) -> Type:
    """Python tuples with one type for each place.

    >>> from pe_dsl import INT, STR
    >>> TupleOf(INT, STR)
    (Int, Str)
    """
    return TupleType(tuple(as_type(item, "an item of `TupleOf`") for item in items))


@type_former
def Fn(*parts: Type) -> Type:
    """`Fn(A, B, R)` is A → B → R, a computation type exactly when R is.

    >>> from pe_dsl import INT, STR
    >>> Fn(INT, STR, INT) == Fn(INT, Fn(STR, INT))
    True
    """
    if len(parts) < 2:
        raise PETypeError._at("`Fn` needs at least one parameter type, and then the result type")
    *parameters, result = (as_type(part, "each part of `Fn`") for part in parts)
    return types.arrows(parameters, result)


@type_former
def Lin(domain: Type, codomain: Type) -> Type:
    """A̲ ⊸ B̲: the functions that run their argument first and exactly once.

    >>> from pe_dsl import INT
    >>> Lin(Bang(INT), Bang(INT))
    !Int ⊸ !Int
    """
    return Lolli(as_type(domain, "the domain of `Lin`"), as_type(codomain, "the codomain of `Lin`"))


def quantifier(body: object, computation: bool, form: str) -> types.Quantified:
    function = require_body(body, 1, form)
    with type_variable(function, computation) as variable:
        result = as_type(function(Free(variable)), f"the body of `{form}`")
        scope.bind(variable, result._free)
        return types.quantify(variable, result)


@type_former
def Forall(body: Callable[[Type], Type]) -> Type:
    """∀X. B, where X ranges over all types.

    >>> Forall(lambda X: Fn(X, X)) == Forall(lambda Y: Fn(Y, Y))
    True
    """
    return quantifier(body, False, "Forall")


@type_former
def CForall(body: Callable[[Type], Type]) -> Type:
    """∀X̲. B, where X̲ ranges over computation types.

    >>> CForall(lambda X: Fn(X, X, X))
    ∀X̲. X̲ → X̲ → X̲
    """
    return quantifier(body, True, "CForall")


@type_former
def Bang(result: Type) -> Type:
    """!B: the computations that return a B. It is defined as ∀X̲. (B → X̲) → X̲.

    >>> from pe_dsl import INT
    >>> Bang(INT) == CForall(lambda X: Fn(Fn(INT, X), X))
    True
    """
    return types.bang(as_type(result, "the result type of `Bang`"))


@type_former
def Carrier(algebra: object) -> Type:
    """The computation type that denotes `algebra`, an object with a method `extend(m, f)`.

    >>> class Total:
    ...     def extend(self, m, f): return sum(map(f, m))
    >>> Carrier(Total()).is_computation
    True
    """
    if isinstance(algebra, type) or not callable(getattr(algebra, "extend", None)):
        raise ModelError._at(
            f"`Carrier` needs an algebra, but got {describe(algebra)}",
            "An algebra is an instance of a class with a method `extend(m, f)`.",
        )
    return CarrierType(algebra)
