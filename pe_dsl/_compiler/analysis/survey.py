"""Collects, in one pass over a term, the facts that do not depend on the monad."""

from __future__ import annotations

import enum
from typing import NamedTuple

from pe_dsl._boundary.crossing import OPAQUE
from pe_dsl._boundary.traffic import Traffic
from pe_dsl._kernel import types
from pe_dsl._kernel.constants import CALL_CC, Builtin, Literal
from pe_dsl._kernel.terms import Abs, App, Constant, If, Term, TypeAbs, Var, children, subterms
from pe_dsl._kernel.types import Arrow, BaseType, Lolli, Quantified, Type
from pe_dsl._models.meanings import Needs
from pe_dsl._models.mutability import (
    brings_objects,
    may_change,
    mutable_literals,
    receiver,
    receivers,
    volatile,
)
from pe_dsl._shapes import Former, parts_of
from pe_dsl._support.collector import without_collector
from pe_dsl._support.traversal import shared


class Representation(enum.Enum):
    """The polymorphic types that are not held as functions. Parametricity allows it."""

    BANG = enum.auto()  # ∀X̲. (B → X̲) → X̲, as a thunk (Theorem 5.2)
    PAIR = enum.auto()  # ∀X. (A → B → X) → X, as a tuple
    SUM = enum.auto()  # ∀X. (A → X) → (B → X) → X, as a tagged tuple


def _shape_of(ty: Quantified) -> Representation | None:
    """No substitution can create or destroy one of these shapes."""
    if ty.computation:
        return None if types.unbang(ty) is None else Representation.BANG
    if parts_of(ty, Former.PRODUCT):
        return Representation.PAIR
    return Representation.SUM if parts_of(ty, Former.SUM) else None


def constructed(term: TypeAbs) -> tuple[bool | None, list[Term]] | None:
    """Recognises a Church pair or sum that is built in place, and gives its tag and its parts.

    For ΛX. λk. k(a)(b) that is `None` and [a, b]. For ΛX. λf. λg. f(a) it is `True` and [a].
    """
    match term.body:
        case Abs(k, App(App(Var(head), first), second)) if head is k:
            return None, [first, second]
        case Abs(f, Abs(g, App(Var(head), payload))) if head is f or head is g:
            return head is f, [payload]
    return None


_SAFE = frozenset(
    ["+", "-", "*", "<", "<=", ">", ">=", "==", "!=", "&", "|", "^", "~", "abs", "not"]
)


def is_scalar(ty: Type) -> bool:
    return type(ty) is BaseType and ty.cls in (int, bool, float, str)


def cannot_fail(builtin: Builtin, ty: Type) -> bool:
    """Whether a builtin at this type is cheap, and gives a result for all arguments."""
    if builtin.name not in _SAFE:
        return builtin.name in ("length", "same") or builtin.name.startswith("item")
    assert isinstance(ty, Arrow)
    first = ty.domain
    second = ty.codomain.domain if isinstance(ty.codomain, Arrow) else first
    return is_scalar(first) and (first is second or first == second)


class EntryType(NamedTuple):
    """A₁ → … → Aₙ → !R. Any ∀X on the way is a `None` among the `steps`."""

    steps: list[Type | None]
    result: Type

    @classmethod
    def of(cls, ty: Type) -> EntryType | None:
        steps: list[Type | None] = []
        while (result := types.unbang(ty)) is None:
            if isinstance(ty, Arrow | Lolli):
                steps, ty = [*steps, ty.domain], ty.codomain
            elif isinstance(ty, Quantified) and not ty.computation and _shape_of(ty) is None:
                steps, ty = [*steps, None], types.instantiate(ty, OPAQUE)
            else:
                return None
        return cls(steps, result)

    @property
    def parameters(self) -> list[Type]:
        return [ty for ty in self.steps if ty is not None]


class Survey:
    """Facts about one term. A survey holds no node of the term, so it can be kept on the term.

    `shared`, `total` and `volatile` are sets of the `id`s of subterms: those that occur twice,
    those that cannot fail and so may be evaluated early, and those that read a mutable object.
    `native` is true if pairs and sums may be held as tuples, which needs each to be built from
    total parts. `is_part` is true for a term that is awaited by a run that has already begun.
    """

    @without_collector
    def __init__(self, root: Term, is_part: bool = False) -> None:
        nodes = list(subterms(root))
        self.size = len(nodes)
        self.needs = Needs.of(nodes)
        self.shared = shared(nodes, children)
        self.volatile = volatile(nodes)
        self.total: set[int] = set()
        self.is_part = is_part
        self.native = not (is_part or self.needs.is_open or self.needs.may_start_tasks)
        self.objects = mutable_literals(nodes) if self.needs.mutates or is_part else []
        self.receivers = receivers(nodes, self.objects)
        self.receiver = receiver(root)  # of the entry's first argument
        self._shapes: dict[int, tuple[Type, Representation | None]] = {}
        for node in nodes:
            self._note(node)
        self.uses_control = CALL_CC in self.needs.operations
        self.signature = EntryType.of(root.type)
        self.has_objects = self.needs.mutates and (
            self.signature is None
            or any(may_change(ty) or ty._free for ty in self.signature.parameters)
            or any(brings_objects(node) for node in nodes if type(node) is Constant)
        )
        self.traffic = traffic = Traffic(nodes, self.needs.handled)
        if self.signature is None:
            traffic.cross(root.type, inward=False)
        else:
            traffic.cross(self.signature.result, inward=False)
            for parameter in self.signature.parameters:
                traffic.cross(parameter, inward=True)

    def shape(self, ty: Type) -> Representation | None:
        """How the values of a type are held in this program."""
        if type(ty) is not Quantified:
            return None
        if ty.computation:
            return _shape_of(ty)
        known = self._shapes.get(id(ty))
        if known is None:
            if len(self._shapes) > 256:
                self._shapes.clear()
            known = self._shapes[id(ty)] = ty, _shape_of(ty)  # while `ty` lives, its id is its own
        return known[1] if self.native else None

    def _note(self, node: Term) -> None:
        total = self.total
        if type(node) is App:
            is_known = type(node.function) is not Var and not node.type.is_computation
            if is_known and id(node.function) in total and id(node.argument) in total:
                total.add(id(node))
        elif type(node) is Var:
            total.add(id(node))
        elif type(node) is Constant:
            meaning = node.meaning
            if type(meaning) is Literal or (
                type(meaning) is Builtin and cannot_fail(meaning, node.type)
            ):
                total.add(id(node))
        elif type(node) is If:
            if type(node.type) is BaseType and all(id(part) in total for part in children(node)):
                total.add(id(node))
        elif type(node) is TypeAbs and self.shape(node.type) in (
            Representation.PAIR,
            Representation.SUM,
        ):
            parts = constructed(node)
            self.native &= parts is not None and all(id(part) in total for part in parts[1])
