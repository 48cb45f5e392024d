"""Whether a monad is a model of a term, and which of its methods each operation means."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from pe_dsl._errors import ModelError, PETypeError, ScopeError, describe
from pe_dsl._kernel import scope
from pe_dsl._kernel.constants import Operation
from pe_dsl._kernel.terms import Definition, Term, operation_of
from pe_dsl._semantics.protocols import Algebra, Monad

A = TypeVar("A")
B = TypeVar("B")
Meaning = Callable[..., Any]


class LibraryMonad:
    """A monad that can say more about its operations than a method's name does."""

    def _meaning(self, operation: Operation) -> Meaning | None:
        return method_named(self, operation)

    def _nonlinearity(self, operation: Operation) -> str | None:
        """Why a scoped operation is no homomorphism in this monad; `None` if it is one."""
        return None


class IdentityMonad(LibraryMonad):
    """No effects: a computation is its result.

    >>> from pe_dsl import ret, run
    >>> run(ret(1), IdentityMonad())
    1
    """

    __module__ = "pe_dsl.monads"
    commutative = True

    def unit(self, value: A, /) -> A:
        return value

    def bind(self, computation: A, rest: Callable[[A], B], /) -> B:
        return rest(computation)

    def __repr__(self) -> str:
        return "IdentityMonad()"


def method_named(monad: object, operation: Operation) -> Meaning | None:
    method = getattr(monad, operation.name, None)
    return method if callable(method) else None


def meaning(monad: object, operation: Operation) -> Meaning | None:
    if isinstance(monad, LibraryMonad):
        return monad._meaning(operation)
    return method_named(monad, operation)


def nonlinearity(monad: object, operation: Operation) -> str | None:
    """A user's monad is believed: `pe_dsl.laws` can test the claim."""
    return monad._nonlinearity(operation) if isinstance(monad, LibraryMonad) else None


def name_of(model: object) -> str:
    return repr(model) if isinstance(model, LibraryMonad) else type(model).__name__


def as_closed(value: object, entry: str) -> Term:
    if not isinstance(value, Term):
        cure = "Decorate it with `@do`." if inspect.isgeneratorfunction(value) else "See `lit`."
        raise PETypeError._at(f"`{entry}` needs a term, but got {describe(value)}", cure)
    variable = scope.newest(scope.in_scope(value._free))
    if variable is not None:
        raise ScopeError._at(
            f"`{entry}` needs a closed term, but variable `{variable.name}` is free in this one",
            f"It is bound at {variable.site.quote()}",
            f"Finish building the term, and call `{entry}` outside its binders.",
        )
    return value


def _require_methods(value: object, kind: str, *methods: str) -> None:
    if isinstance(value, type):
        raise ModelError._at(
            f"expected {kind}, but got the class `{value.__name__}`",
            f"Make an instance: `{value.__name__}()`.",
        )
    for method in methods:
        if not callable(getattr(value, method.partition("(")[0], None)):
            raise ModelError._at(
                f"expected {kind}, but {describe(value)} has no method `{method}`",
                f"Any object with {' and '.join(f'`{m}`' for m in methods)} will do.",
            )


def as_monad(value: Any) -> Monad:
    if value is None:
        return IdentityMonad()
    _require_methods(value, "a monad", "unit(x)", "bind(m, f)")
    return value  # type: ignore[no-any-return]


def as_algebra(value: Any) -> Algebra:
    _require_methods(value, "an algebra", "extend(m, f)")
    return value  # type: ignore[no-any-return]


@dataclass(frozen=True, slots=True)
class Needs:
    """What a term asks of a model."""

    operations: tuple[Operation, ...]
    linear: tuple[tuple[str, Operation], ...]
    commutative: bool

    @classmethod
    def of(cls, nodes: Iterable[Term]) -> Needs:
        operations: dict[Operation, None] = {}
        linear: dict[tuple[str, Operation], None] = {}
        commutative = False
        for node in nodes:
            commutative |= node.type._commutative
            if (operation := operation_of(node)) is not None:
                operations[operation] = None
            elif isinstance(node, Definition) and node.linear_if is not None:
                linear[node.name, node.linear_if] = None
        return cls(tuple(operations), tuple(linear), commutative)

    def meanings(self, monad: Monad) -> dict[Operation, Meaning]:
        """Each operation's meaning in `monad`, if that is a model of the term."""
        if self.commutative and getattr(monad, "commutative", False) is not True:
            raise ModelError._at(
                f"the term uses `pe_dsl.linear`, but {name_of(monad)} is not commutative",
                "Several linear variables at once make sense only if effects can be reordered.",
                "Use `SetMonad` or `DistMonad`, or declare `commutative = True` on your monad.",
            )
        found = {op: method for op in self.operations if (method := meaning(monad, op))}
        if missing := [op for op in self.operations if op not in found]:
            raise _lacking(monad, missing)
        for name, operation in self.linear:
            if (reason := nonlinearity(monad, operation)) is not None:
                raise ModelError._at(f"`{name}` is not linear in {name_of(monad)}", reason)
        return found


def _lacking(monad: Monad, missing: list[Operation]) -> ModelError:
    names = [f"`{op.name}`" + (f" of {op.effect!r}" if op.effect else "") for op in missing]
    return ModelError._at(
        f"{name_of(monad)} gives no meaning to {', '.join(names)}",
        "A monad must support every operation that the term mentions.",
        f"Choose or stack one from `pe_dsl.monads`, or give yours a method `{missing[0].name}`.",
    )
