"""What one pass over a term tells the compiler, whatever the monad."""

from __future__ import annotations

import enum

from pe_dsl._kernel import types
from pe_dsl._kernel.constants import CALL_CC, Builtin, Literal, Operation, Primitive
from pe_dsl._kernel.terms import (
    Abs,
    App,
    Constant,
    If,
    Term,
    TypeAbs,
    TypeApp,
    Var,
    children,
    subterms,
)
from pe_dsl._kernel.types import Arrow, BaseType, CarrierType, Lolli, Quantified, Type
from pe_dsl._models.meanings import Needs
from pe_dsl._shapes import C_ZERO, Former, parts_of
from pe_dsl._traversal import postorder, shared


class Shape(enum.Enum):
    """The polymorphic types that are not held as functions. Parametricity allows it."""

    BANG = enum.auto()  # ∀X̲. (B → X̲) → X̲, as a thunk (Theorem 5.2)
    PAIR = enum.auto()  # ∀X. (A → B → X) → X, as a tuple
    SUM = enum.auto()  # ∀X. (A → X) → (B → X) → X, as a tagged tuple


def _shape_of(ty: Quantified) -> Shape | None:
    """No substitution can create or destroy one of these shapes."""
    if ty.computation:
        return None if types.unbang(ty) is None else Shape.BANG
    if parts_of(ty, Former.PRODUCT):
        return Shape.PAIR
    return Shape.SUM if parts_of(ty, Former.SUM) else None


def constructed(term: TypeAbs) -> tuple[bool | None, list[Term]] | None:
    """For ΛX. λk. k(a)(b), no tag and [a, b]; for ΛX. λf. λg. f(a), whether it is f, and [a]."""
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
        return builtin.name == "length" or builtin.name.startswith("item")
    assert isinstance(ty, Arrow)
    first = ty.domain
    second = ty.codomain.domain if isinstance(ty.codomain, Arrow) else first
    return is_scalar(first) and (first is second or first == second)


class Survey:
    """Facts about a term. It holds no part of the term, so that it can be kept on it.

    `total` has the subterms that may be evaluated early. `native` says that pairs and sums can be
    tuples, as they can if each is made from such parts.
    """

    def __init__(self, root: Term) -> None:
        nodes = list(subterms(root))
        self.size = len(nodes)
        self.needs = Needs.of(nodes)
        self.shared = shared(nodes, children)
        self.total: set[int] = set()
        self.native = True
        self._shapes: dict[int, tuple[Type, Shape | None]] = {}
        self.takes_computations = False  # from Python
        self._meets_algebras = False  # written in Python
        self._crossing(root.type, inward=False)
        for node in nodes:
            self._note(node)
        self.uses_control = CALL_CC in self.needs.operations
        self.takes_computations |= self.uses_control
        self.needs_an_algebras_control = self.uses_control and (
            self._meets_algebras
            or any(_has_carrier(n.argument) for n in nodes if type(n) is TypeApp)
        )

    def shape(self, ty: Type) -> Shape | None:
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

    def _crossing(self, root: Type, inward: bool) -> None:
        """Note what a value of this type may bring as it comes in from Python, or goes out."""
        pending, seen = [(root, inward)], set()
        while pending:
            ty, inward = pending.pop()
            if not ty._parts or (id(ty), inward) in seen:
                continue
            seen.add((id(ty), inward))
            if type(ty) is Quantified and ty.computation:
                self.takes_computations |= inward
                if _shape_of(ty) is None:
                    self._meets_algebras = True
            if isinstance(ty, Arrow | Lolli):
                pending += [(ty.domain, not inward), (ty.codomain, inward)]
            else:
                pending += [(part, inward) for part in ty._parts]

    def _declared(self, meaning: Primitive | Operation, ty: Type) -> None:
        parameters, result = types.signature(ty, meaning.arity)
        for parameter in parameters:
            self._crossing(parameter, inward=False)
        returned = types.unbang(result) if isinstance(meaning, Operation) else result
        if returned is not None and (returned is result or returned != C_ZERO):
            self._crossing(returned, inward=True)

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
            elif isinstance(meaning, Primitive | Operation):
                self._declared(meaning, node.type)
        elif type(node) is If:
            if type(node.type) is BaseType and all(id(part) in total for part in children(node)):
                total.add(id(node))
        elif type(node) is TypeAbs and self.shape(node.type) in (Shape.PAIR, Shape.SUM):
            parts = constructed(node)
            self.native &= parts is not None and all(id(part) in total for part in parts[1])


def _has_carrier(ty: Type) -> bool:
    return any(type(part) is CarrierType for part in postorder(ty, lambda part: part._parts))
