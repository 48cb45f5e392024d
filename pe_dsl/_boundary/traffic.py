"""Works out from the types whether computations can pass between a term and Python.

If none can, the engines need not support the monad's own values inside the term, and can use a
faster representation.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence

from pe_dsl._kernel import types
from pe_dsl._kernel.concurrency import CONCURRENT
from pe_dsl._kernel.constants import INTRINSIC, Operation, Primitive
from pe_dsl._kernel.terms import Constant, Term, TypeApp
from pe_dsl._kernel.types import Arrow, CarrierType, Lolli, Quantified, Type
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.traversal import postorder


class Traffic:
    """What may pass between a term and Python through the term's prims and operations.

    - `takes`: Python may pass a computation into the term.
    - `gives`: the term may pass a computation out to Python.
    - `algebras`: the term may be run at an algebra that is written in Python.

    The scopes of an operation are not counted. Nor is the term's own value, unless the caller adds
    it with `cross`.
    """

    def __init__(self, nodes: Sequence[Term], handled: Container[Operation] = ()) -> None:
        """Surveys `nodes`. The traffic of each `handled` operation is kept in `through`.

        Such an operation may never reach Python, if a handler in the term always answers it.
        """
        self.takes = self.gives = self.algebras = False
        self.through: dict[Operation, Traffic] = {}
        for node in nodes:
            if type(node) is Constant and isinstance(node.meaning, Primitive | Operation):
                meaning, own = node.meaning, self
                if isinstance(meaning, Operation) and meaning in handled:
                    own = self.through.setdefault(meaning, Traffic(()))
                own._declared(meaning, node.type)
            elif type(node) is TypeApp and _has_carrier(node.argument):
                self.gives = self.algebras = True

    def reaching(self, outside: Callable[[Operation], bool]) -> Traffic:
        """The total traffic, counting each handled operation for which `outside` is true."""
        whole, parts = (
            Traffic(()),
            [self, *[own for op, own in self.through.items() if outside(op)]],
        )
        whole.takes, whole.gives = any(p.takes for p in parts), any(p.gives for p in parts)
        return whole

    def cross(self, root: Type, inward: bool) -> None:
        """Records that a value of type `root` comes in from Python, or goes out to it."""
        pending, seen = [(root, inward)], set()
        while pending:
            ty, inward = pending.pop()
            self.gives |= type(ty) is CarrierType
            if not ty._parts or (id(ty), inward) in seen:
                continue
            seen.add((id(ty), inward))
            if type(ty) is Quantified and ty.computation:
                self.takes |= inward
                self.gives |= not inward
                if types.unbang(ty) is None:
                    self.algebras = self.gives = True
            if isinstance(ty, Arrow | Lolli):
                pending += [(ty.domain, not inward), (ty.codomain, inward)]
            else:
                pending += [(part, inward) for part in ty._parts]

    def _declared(self, meaning: Primitive | Operation, ty: Type) -> None:
        parameters, result = types.signature(ty, meaning.arity)
        if isinstance(meaning, Operation):
            parameters = parameters[: meaning.arity - meaning.scopes]
            result = types.unbang(result) or result
            if meaning.declaration in (INTRINSIC, CONCURRENT):
                return
        for parameter in parameters:
            self.cross(parameter, inward=False)
        if isinstance(meaning, Primitive) or result != C_ZERO:
            self.cross(result, inward=True)


def _has_carrier(ty: Type) -> bool:
    if not ty.is_computation or types.unbang(ty) is not None:
        return False
    return any(type(part) is CarrierType for part in postorder(ty, lambda part: part._parts))
