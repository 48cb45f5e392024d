"""The values that the rules inspect and build, in addition to those of the normaliser."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import Builtin, Literal, tuple_template
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import Constant, TermVariable, Usage, Var
from pe_dsl._kernel.types import Free, Quantified, TupleType, Type, TypeVariable
from pe_dsl._support.source import HERE, Site
from pe_dsl.equality._alpha import same_up_to_renaming
from pe_dsl.equality._values import Closure, Head, Native, Value, call


class Goal(NamedTuple):
    left: Value
    right: Value
    type: Type


class Neutral(Value):
    """A variable or a constant, applied to arguments, that no rule reduces.

    If its `type` has effects, as !B does, then it is an *event*. An event may be applied to
    `pending` arguments as well, which are the rest of the computation. `domains` has the type of
    each argument, or `None` where the argument is itself a type.
    """

    __slots__ = ("arguments", "domains", "head", "pending", "type")

    def __init__(
        self,
        head: Head,
        arguments: tuple[Any, ...],
        domains: tuple[Any, ...],
        type: Type,
        pending: tuple[Any, ...] = (),
    ) -> None:
        self.head = head
        self.arguments = arguments
        self.domains = domains
        self.type = type
        self.pending = pending

    def applied(self, argument: Any) -> Neutral:
        ty = self.type
        if isinstance(ty, Quantified):
            domain, result = None, types.instantiate(ty, argument)
        else:
            domain, result = ty._parts
        return Neutral(self.head, (*self.arguments, argument), (*self.domains, domain), result)

    def followed_by(self, pending: Sequence[Any]) -> Neutral:
        return Neutral(self.head, self.arguments, self.domains, self.type, tuple(pending))

    def has_head_of(self, other: Neutral) -> bool:
        """Whether the two apply one variable or constant to as many arguments."""
        a, b = self.head.term, other.head.term
        if len(self.arguments) != len(other.arguments):
            return False
        if type(a) is Var:
            return type(b) is Var and a.variable is b.variable
        return a is b or (a.type == b.type and same_up_to_renaming(a, b))

    @property
    def meaning(self) -> object:
        return self.head.term.meaning if type(self.head.term) is Constant else None

    @property
    def variable(self) -> TermVariable | None:
        return self.head.term.variable if type(self.head.term) is Var else None


def neutral(head: Head) -> Neutral:
    return Neutral(head, (), (), head.term.type)


def fresh(ty: Type, name: str = "x", usage: Usage = Usage.PLAIN, site: Site = HERE) -> Neutral:
    """A new unknown. Its name and its site serve only to show it."""
    return neutral(Head(rules.use(TermVariable(name, site, ty, usage))))


def fresh_type(computation: bool, name: str = "X") -> Free:
    return Free(TypeVariable(name, HERE, computation))


def binder_in(values: Sequence[Value | Type]) -> Variable | None:
    """The variable of the first λ among some values, after which an unknown may be named."""
    return next((it.binder.variable for it in values if type(it) is Closure), None)


def parameters(ty: Type, count: int, named: Variable | None = None) -> tuple[list[Any], Type]:
    """New unknowns for the first parameters of a function or a ∀, and the type of the result."""
    name, site = ("x", HERE) if named is None else (named.name, named.site)
    made: list[Any] = []
    for _ in range(count):
        if isinstance(ty, Quantified):
            made.append(fresh_type(ty.computation, ty.name))
            ty = types.instantiate(ty, made[-1])
        else:
            made.append(fresh(ty._parts[0], name, site=site))
            ty = ty._parts[1]
    return made, ty


def curried(arity: int, body: Callable[..., Value], *given: Any) -> Value:
    return Native(lambda x: curried(arity - 1, body, *given, x)) if arity else body(*given)


def literal(value: object, ty: Type) -> Value:
    return Head(rules.constant(Literal(value), ty))


def literal_in(value: Value) -> Literal | None:
    meaning = value.meaning if type(value) is Neutral else None
    return meaning if type(meaning) is Literal else None


def builtin(meaning: Builtin, result: Type, *arguments: tuple[Value, Type]) -> Value:
    """A builtin at the types of these arguments, and applied to them."""
    head = Head(rules.constant(meaning, types.arrows([ty for _, ty in arguments], result)))
    return call(head, *[value for value, _ in arguments])


def builtin_name(value: Value) -> str:
    meaning = value.meaning if type(value) is Neutral else None
    return meaning.name if type(meaning) is Builtin else ""


def projected_place(value: Neutral) -> int | None:
    """The i of `t[i]`, if that is the head of `value`."""
    is_tuple = bool(value.domains) and isinstance(value.domains[0], TupleType)
    place = builtin_name(value).removeprefix("item")
    return int(place) if is_tuple and place.isdigit() else None


def tuple_of(items: Sequence[Value], ty: TupleType) -> Value:
    meaning = Builtin("tuple", len(items), tuple_template(len(items)))
    return builtin(meaning, ty, *zip(items, ty.items, strict=True))


def items_of(value: Value, ty: TupleType) -> list[Value]:
    return [
        builtin(Builtin(f"item{place}", 1, f"{{0}}[{place}]"), item, (value, ty))
        for place, item in enumerate(ty.items)
    ]


def componentwise(goal: Goal, ty: TupleType) -> list[Goal]:
    return list(map(Goal, items_of(goal.left, ty), items_of(goal.right, ty), ty.items))


def mapping(source: Value, function: Value, before: Type, after: Type) -> Value:
    """The value map(source, function), which takes elements of type `before` to type `after`."""
    arguments = (source, types.SeqType(before)), (function, types.Arrow(before, after))
    return builtin(Builtin("map", 2), types.SeqType(after), *arguments)
