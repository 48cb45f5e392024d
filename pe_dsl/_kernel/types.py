"""The types of section 2, with constants for Python data and for users' algebras.

    A ::= X | A → B | ∀X. A | X̲ | ∀X̲. A | A̲ ⊸ B̲          value types
    A̲ ::= B → A̲ | ∀X. A̲ | X̲ | ∀X̲. A̲                       computation types

A bound variable is a de Bruijn index and a free one is a `TypeVariable`, so equality is up to
renaming and substitution cannot capture.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from operator import is_
from types import GenericAlias
from typing import Any

from pe_dsl._kernel import scope
from pe_dsl._kernel.frozen import frozen
from pe_dsl._kernel.scope import Variable, Variables
from pe_dsl._kernel.special_methods import SyntaxNode, TypeInMessages
from pe_dsl._support.errors import KindError, PETypeError
from pe_dsl._support.source import Site
from pe_dsl._support.traversal import Recursion, trampoline


class TypeVariable(Variable):
    """X, or X̲ if it ranges over computation types."""

    __slots__ = ("computation",)

    def __init__(self, name: str, site: Site, computation: bool) -> None:
        super().__init__(name, site)
        self.computation = computation


class Type(SyntaxNode, TypeInMessages):
    """A PE type: immutable, hashable, and equal to another up to renaming.

    >>> from pe_dsl import INT, Bang, Fn
    >>> Fn(INT, Bang(INT)).is_computation, Fn(INT, INT).is_computation
    (True, False)
    """

    __slots__ = ("_commutative", "_free", "_hash", "_loose", "_parts", "_tag", "is_computation")
    __class_getitem__ = classmethod(GenericAlias)  # type: ignore[var-annotated]

    is_computation: bool
    _tag: Hashable  # with the class and the parts, all that equality looks at
    _parts: tuple[Type, ...]
    _free: Variables
    _loose: int  # how many enclosing quantifiers its indices reach
    _commutative: bool  # whether it mentions the ⊸ of section 8
    _hash: int

    def __init__(self, *_: object) -> None:
        raise PETypeError._at(
            "`Type` is not made directly", "Use `INT`, `Base(cls)`, `Fn`, `Bang` and the like."
        )

    def _summarise(self, computation: bool, tag: Hashable, *parts: Type) -> None:
        free, loose, commutative, digest = None, 0, False, hash(tag)
        for part in parts:
            if part._free is not None:
                free = scope.union(free, part._free)
            if part._loose > loose:
                loose = part._loose
            commutative = commutative or part._commutative
            digest = hash((digest, part._hash))
        self.is_computation = computation
        self._tag = tag
        self._parts = parts
        self._free = free
        self._loose = loose
        self._commutative = commutative
        self._hash = digest

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if self is other:
            return True
        if not isinstance(other, Type):
            return NotImplemented
        if self._hash != other._hash:
            return False
        pending, seen = [(self, other)], set()
        while pending:
            left, right = pending.pop()
            if type(left) is not type(right) or left._tag != right._tag:
                return False
            if all(map(is_, left._parts, right._parts)):
                continue
            if (pair := (id(left), id(right))) not in seen:
                seen.add(pair)
                pending += zip(left._parts, right._parts, strict=True)
        return True


@frozen
class BaseType(Type):
    """The instances of a Python class, or of any in a union, whose `cls` is `object`.

    One that comes from an `annotation` lets in the instances of `as_is`, and converts nothing.
    Only for a union does that make it another type.
    """

    cls: type
    as_is: tuple[type, ...] = ()
    annotation: Any = None

    def __post_init__(self) -> None:
        self._summarise(False, frozenset(self.as_is) if self.is_union else self.cls)

    @property
    def is_union(self) -> bool:
        return self.cls is object and len(self.as_is) > 1


@frozen
class CarrierType(Type):
    """The computation type that denotes a user's algebra."""

    algebra: Any

    def __post_init__(self) -> None:
        self._summarise(True, id(self.algebra))


@frozen
class SeqType(Type):
    element: Type

    def __post_init__(self) -> None:
        self._summarise(False, "seq", self.element)


@frozen
class TupleType(Type):
    items: tuple[Type, ...]
    as_is: bool = False

    def __post_init__(self) -> None:
        self.as_is = any(map(is_as_is, self.items))  # type: ignore[misc]
        self._summarise(False, len(self.items), *self.items)


@frozen
class Free(Type):
    variable: TypeVariable

    def __post_init__(self) -> None:
        self._summarise(self.variable.computation, self.variable)
        self._free = self.variable


@frozen
class Bound(Type):
    """The variable of the quantifier `index` levels up."""

    index: int
    computation: bool

    def __post_init__(self) -> None:
        self._summarise(self.computation, self.index)
        self._loose = self.index + 1


@frozen
class Arrow(Type):
    """A → B, a computation type exactly when B is."""

    domain: Type
    codomain: Type

    def __post_init__(self) -> None:
        self._summarise(self.codomain.is_computation, "→", self.domain, self.codomain)


@frozen
class Lolli(Type):
    """A̲ ⊸ B̲: a value type, except for the `commutative` arrow of section 8."""

    domain: Type
    codomain: Type
    commutative: bool = False

    def __post_init__(self) -> None:
        require_computation(self.domain, "the argument of a linear function")
        require_computation(self.codomain, "the result of a linear function")
        self._summarise(self.commutative, self.commutative, self.domain, self.codomain)
        if self.commutative:
            self._commutative = True


@frozen
class Quantified(Type):
    """∀X. B, or ∀X̲. B if it binds a `computation` variable; a computation type when B is."""

    computation: bool
    body: Type
    name: str

    def __post_init__(self) -> None:
        self._summarise(self.body.is_computation, self.computation, self.body)
        self._loose = max(self.body._loose - 1, 0)


INT = BaseType(int)
BOOL = BaseType(bool)
STR = BaseType(str)
FLOAT = BaseType(float)
UNIT = BaseType(type(None))
ANY = BaseType(object)
DYNAMIC = BaseType(object, (object,))
"""What no annotation describes. It may be used at any other type, and is then checked."""


def is_as_is(ty: Type) -> bool:
    """Whether Python's own object is the value, as an annotation promises."""
    return isinstance(ty, (BaseType, TupleType)) and bool(ty.as_is)


def is_dynamic(ty: Type) -> bool:
    return type(ty) is BaseType and ty.as_is == (object,)


def require_computation(ty: Type, role: str) -> None:
    if not ty.is_computation:
        raise not_a_computation(ty, role)


def not_a_computation(ty: Type, role: str) -> KindError:
    return KindError._at(
        f"{role} must have a computation type, but `{ty}` is a value type",
        "The computation types are `!B`, a variable of `CLam` or `CForall`, "
        "and the functions and quantified types that end in one.",
        "`Bang(B)` is the type of computations that return a `B`, and `ret(value)` is one.",
    )


def with_parts(ty: Type, parts: Sequence[Type]) -> Type:
    """A type like `ty` with other immediate parts."""
    match ty:
        case Arrow():
            return Arrow(*parts)
        case Quantified(computation, _, name):
            return Quantified(computation, parts[0], name)
        case Lolli(_, _, commutative):
            return Lolli(parts[0], parts[1], commutative)
        case SeqType():
            return SeqType(*parts)
        case TupleType():
            return TupleType(tuple(parts))
    return ty


def rewrite(
    root: Type, affected: Callable[[Type, int], bool], replace: Callable[[Any, int], Type]
) -> Type:
    """`root` with `replace(variable, depth)` for each variable reached through `affected` parts.

    `depth` counts the quantifiers passed on the way.
    """
    done: dict[tuple[int, int], Type] = {}

    def visit(ty: Type, depth: int) -> Recursion[Type]:
        depth += isinstance(ty, Quantified)
        parts = []
        for part in ty._parts:
            if not affected(part, depth):
                parts.append(part)
            elif not part._parts:
                parts.append(replace(part, depth))
            else:
                if (id(part), depth) not in done:
                    done[id(part), depth] = yield visit(part, depth)
                parts.append(done[id(part), depth])
        return with_parts(ty, parts)

    if not affected(root, 0):
        return root
    return trampoline(visit(root, 0)) if root._parts else replace(root, 0)


def quantify(variable: TypeVariable, body: Type) -> Quantified:
    """∀X. B, from X and B."""
    if variable.computation and type(body) is Arrow and type(rest := body.domain) is Arrow:
        returned = body.codomain is rest.codomain and body.codomain._tag is variable
        if returned and not scope.contains(rest.domain._free, variable):  # each `ret` does this
            return bang(rest.domain, variable.name)
    closed = rewrite(
        body,
        lambda ty, _: scope.contains(ty._free, variable),
        lambda _, depth: Bound(depth, variable.computation),
    )
    return Quantified(variable.computation, closed, variable.name)


def instantiate(quantified: Quantified, argument: Type) -> Type:
    """B[A/X], from ∀X. B and A. Neither may lie under a quantifier that it refers to."""
    if (result := unbang(quantified)) is not None:  # each `let` does this
        return Arrow(Arrow(result, argument), argument)
    return rewrite(quantified.body, lambda ty, depth: ty._loose > depth, lambda _, __: argument)


def substitute(ty: Type, replacements: Mapping[Variable, Type]) -> Type:
    """B[A₁/X₁, …], for free variables."""
    return rewrite(
        ty,
        lambda part, _: any(variable in replacements for variable in scope.members(part._free)),
        lambda free, _: replacements[free.variable],
    )


def shift(ty: Type, by: int) -> Type:
    """`ty`, moved under `by` more quantifiers (out of them, if negative)."""
    if not ty._loose:
        return ty
    return rewrite(
        ty,
        lambda part, depth: part._loose > depth,
        lambda bound, _: Bound(bound.index + by, bound.computation),
    )


def mentions(ty: Type, index: int) -> bool:
    """Whether the variable of the quantifier `index` levels above `ty` occurs in it."""
    pending, seen = [(ty, index)], set()
    while pending:
        ty, index = pending.pop()
        if ty._loose == index + 1:
            return True
        if ty._loose > index and (id(ty), index) not in seen:
            seen.add((id(ty), index))
            pending += [(part, index + isinstance(ty, Quantified)) for part in ty._parts]
    return False


_ANSWER = Bound(0, computation=True)


def bang(result: Type, name: str = "X") -> Quantified:
    """!B = ∀X̲. (B → X̲) → X̲"""
    return Quantified(True, Arrow(Arrow(shift(result, 1), _ANSWER), _ANSWER), name)


def unbang(ty: Type) -> Type | None:
    """B, if `ty` has the shape of !B. No substitution can create or destroy that shape."""
    # Spelled out, as each statement asks this and a class pattern is ten times as slow.
    if type(ty) is not Quantified or not ty.computation or type(ty.body) is not Arrow:
        return None
    rest, answer = ty.body.domain, ty.body.codomain
    if type(rest) is not Arrow or type(answer) is not Bound or type(rest.codomain) is not Bound:
        return None
    if answer.index or rest.codomain.index:
        return None
    result = rest.domain
    if not result._loose:
        return result
    return None if mentions(result, 0) else shift(result, -1)


def arrows(parameters: Sequence[Type], result: Type) -> Type:
    """A₁ → … → Aₙ → R"""
    for parameter in reversed(parameters):
        result = Arrow(parameter, result)
    return result


def signature(ty: Type, arity: int) -> tuple[list[Type], Type]:
    """The first `arity` parameter types of a curried function, and the type that is left."""
    parameters = []
    for _ in range(arity):
        if not isinstance(ty, Arrow):
            raise PETypeError._at(f"expected a function type, but got `{ty}`")
        parameters.append(ty.domain)
        ty = ty.codomain
    return parameters, ty
