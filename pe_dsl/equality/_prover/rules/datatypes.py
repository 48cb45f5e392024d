"""Types that parametricity makes free on some constructors, and the action of a type on maps.

    ∀X. K₁ → … → Kₙ → X,   where each Kᵢ is ∀Y⃗. A⃗ → X

With a value variable this is 0, 1, ×, +, ∃, ν or μ, and every element is a constructor's. With X̲,
and perhaps ⊸ in the Kᵢ, it is !, 0°, ⊕, ·, ∃°, ν°, μ° or ⊗, and every element is some effects that
end in a constructor.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from pe_dsl._kernel import scope, types
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.types import Arrow, Bound, Free, Lolli, Quantified, SeqType, TupleType, Type
from pe_dsl._shapes import Former, parts_of
from pe_dsl.equality._prover.rules import forms
from pe_dsl.equality._values import Native, Value, call


class ConstructorShape(NamedTuple):
    """A constructor. Its `arity` counts type fields too; `linear` has the linear places."""

    arity: int
    linear: tuple[int, ...]
    is_recursive: bool
    is_empty: bool


class Data(NamedTuple):
    """A type of the form above, with the shape of each of its constructors."""

    type: Quantified
    branches: tuple[ConstructorShape, ...]
    is_recursive: bool

    def signature(self, index: int, answer: Type) -> Type:
        """Kᵢ, with `answer` for X."""
        ty = types.instantiate(self.type, answer)
        for _ in range(index):
            ty = ty._parts[1]
        return ty._parts[0]

    def unknowns(
        self, index: int, answer: Type | None = None, named: Variable | None = None
    ) -> list[Any]:
        """New unknowns for the fields of a constructor."""
        signature = self.signature(index, answer or self.type)
        return forms.parameters(signature, self.branches[index].arity, named)[0]

    def elements(self, named: Variable | None = None) -> list[Constructed]:
        """Each constructor applied to new unknowns, except those with a field of an empty type."""
        inhabited = [index for index, branch in enumerate(self.branches) if not branch.is_empty]
        return [Constructed(self, index, self.unknowns(index, named=named)) for index in inhabited]

    def cases(self, subject: Value, answer: Type, body: Callable[[Constructed], Value]) -> Value:
        """The eliminator. For !B it is `let`."""

        def branch(index: int) -> Value:
            arity = self.branches[index].arity
            return forms.curried(arity, lambda *fields: body(Constructed(self, index, fields)))

        return call(subject, answer, *map(branch, range(len(self.branches))))


class Constructed(Native):
    """ΛX. λk₁ … kₙ. kᵢ(fields), where each recursive field is folded first."""

    __slots__ = ("data", "fields", "index")

    def __init__(self, data: Data, index: int, fields: Sequence[Any]) -> None:
        self.data, self.index, self.fields = data, index, fields

        def chosen(answer: Type, *branches: Value) -> Value:
            if not data.branches[index].is_recursive:
                return call(branches[index], *fields)
            fold = Map(data.type, answer, Native(lambda tree: call(tree, answer, *branches)))
            return call(branches[index], *map_fields(data, index, fields, fold))

        self.function = lambda answer: forms.curried(len(data.branches), chosen, answer)

    def domains(self) -> list[Any]:
        return domains(self.data.signature(self.index, self.data.type), self.fields)

    def with_field(self, place: int, field: Value) -> Constructed:
        fields = [*self.fields[:place], field, *self.fields[place + 1 :]]
        return Constructed(self.data, self.index, fields)


def domains(ty: Type, arguments: Sequence[Any]) -> list[Any]:
    """The types at which a function takes some arguments, with `None` for each that is a type."""
    found: list[Any] = []
    for argument in arguments:
        found.append(None if isinstance(ty, Quantified) else ty._parts[0])
        ty = types.instantiate(ty, argument) if isinstance(ty, Quantified) else ty._parts[1]
    return found


def data_of(ty: Type) -> Data | None:
    return _data_of(ty) if type(ty) is Quantified else None


@lru_cache(maxsize=512)
def _data_of(ty: Quantified) -> Data | None:
    branches, rest = [], ty.body
    while isinstance(rest, (Arrow, Lolli)):
        if (branch := _branch(rest.domain)) is None:
            return None
        branches.append(branch)
        rest = rest.codomain
    if not isinstance(rest, Bound) or rest.index or ty.computation != ty.is_computation:
        return None
    return Data(ty, tuple(branches), any(branch.is_recursive for branch in branches))


def _branch(ty: Type) -> ConstructorShape | None:
    arity = depth = 0
    linear, recursive, empty = [], False, False
    while isinstance(ty, (Arrow, Lolli, Quantified)):
        if isinstance(ty, Quantified):
            ty, depth = ty.body, depth + 1
        else:
            linear += [arity] if isinstance(ty, Lolli) else []
            recursive = recursive or types.mentions(ty.domain, depth)
            empty = empty or is_empty(ty.domain)
            ty = ty.codomain
        arity += 1
    is_answer = isinstance(ty, Bound) and ty.index == depth
    return ConstructorShape(arity, tuple(linear), recursive, empty) if is_answer else None


def effects_of(ty: Type) -> Data | None:
    """The constructors of !B, ⊕ and their like."""
    data = data_of(ty) if ty.is_computation else None
    return None if data is None or data.is_recursive else data


def values_of(ty: Type) -> Data | None:
    """The constructors of ×, + and their like."""
    data = None if ty.is_computation else data_of(ty)
    return None if data is None or data.is_recursive else data


def returning(value: Value, ty: Type) -> Constructed:
    """!value"""
    data = data_of(types.bang(ty))
    assert data is not None
    return Constructed(data, 0, [value])


def is_empty(ty: Type) -> bool:
    if isinstance(ty, TupleType):
        return any(map(is_empty, ty.items))
    data = values_of(ty)
    return data is not None and all(branch.is_empty for branch in data.branches)


def mentions(ty: Type, variables: Collection[Variable]) -> bool:
    return any(scope.contains(ty._free, variable) for variable in variables)


def is_container(ty: Type, variables: Collection[Variable]) -> bool:
    """Whether the type has these variables only strictly positively, and so is their functor."""
    if isinstance(ty, Free) or not mentions(ty, variables):
        return True
    if isinstance(ty, Arrow):
        return not mentions(ty.domain, variables) and is_container(ty.codomain, variables)
    if isinstance(ty, (SeqType, TupleType)):
        parts = ty._parts
    elif (data := data_of(ty)) is not None:
        answer = forms.fresh_type(ty.is_computation)
        fields = [x for i in range(len(data.branches)) for x in data.unknowns(i, answer)]
        parts = tuple([field.type for field in fields if not isinstance(field, Type)])
    else:
        parts = parts_of(ty, Former.C_PRODUCT) or ()
    return bool(parts) and all(is_container(part, variables) for part in parts)


class Map(NamedTuple):
    source: Type
    target: Type
    function: Value


def sources(ty: Type, maps: Mapping[Variable, Map]) -> Any:
    return types.substitute(ty, {x: each.source for x, each in maps.items()})


def targets(ty: Type, maps: Mapping[Variable, Map]) -> Any:
    return types.substitute(ty, {x: each.target for x, each in maps.items()})


def fmap(ty: Type, value: Value, maps: Mapping[Variable, Map], positive: bool = True) -> Value:
    """Maps `value` along a type that holds the variables of `maps` only positively.

    The variables must be fresh, so that no type which the result is later applied to mentions them.
    """
    if not mentions(ty, maps):
        return value
    match ty:
        case Free(variable):
            assert positive
            return call(maps[variable].function, value)
        case Arrow(domain, codomain) | Lolli(domain, codomain):
            return Native(
                lambda x: fmap(
                    codomain, call(value, fmap(domain, x, maps, not positive)), maps, positive
                )
            )
        case Quantified():
            return Native(lambda x: fmap(types.instantiate(ty, x), call(value, x), maps, positive))
    before, after = (sources(ty, maps), targets(ty, maps))[:: 1 if positive else -1]
    if isinstance(ty, SeqType):
        each = Native(lambda x: fmap(ty.element, x, maps, positive))
        return forms.mapping(value, each, before.element, after.element)
    items = zip(ty._parts, forms.items_of(value, before), strict=True)
    return forms.tuple_of([fmap(part, item, maps, positive) for part, item in items], after)


def map_fields(data: Data, index: int, fields: Sequence[Any], function: Map) -> list[Any]:
    """The fields of a constructor, with `function` applied wherever they hold the type itself."""
    hole = forms.fresh_type(data.type.computation)
    tys = domains(data.signature(index, hole), fields)
    return [
        field if ty is None else fmap(ty, field, {hole.variable: function})
        for field, ty in zip(fields, tys, strict=True)
    ]
