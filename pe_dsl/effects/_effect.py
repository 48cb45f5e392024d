"""The base class of `State`, `Reader`, `Writer` and `Error`, which can be declared many times."""

from __future__ import annotations

import os
from collections.abc import Hashable, Sequence
from types import GenericAlias
from typing import Any

from pe_dsl._forms.calculus.declarations import declare
from pe_dsl._forms.calculus.types import as_type
from pe_dsl._heap.layouts import Kept
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._support.errors import PETypeError, describe
from pe_dsl.effects import _addresses


class Effect(Kept):
    """One declared effect. Its operations refer to it, which tells them from another effect's."""

    __class_getitem__ = classmethod(GenericAlias)  # type: ignore[var-annotated]

    def __init__(self, type: Type, name: str | None, key: Hashable = None) -> None:
        """Effects with equal keys are the same. Without a key, each declaration is a new effect."""
        kind = self.__class__.__name__
        type = as_type(type, f"the type of a `{kind}`")
        if type._free is not None:
            raise PETypeError._at(
                f"the type of a `{kind}` must be closed, but `{type}` has a type variable",
                "A model holds one effect for the whole run, while a variable takes many types.",
                "Declare the effect outside `Lam`, or pass its operations in as arguments.",
            )
        if name is not None and not (isinstance(name, str) and name):
            raise PETypeError._at(f"the name of a `{kind}` is a string, but got {describe(name)}")
        self.type = type
        self.name = name
        self._key = key or os.urandom(16)
        self._hash = hash(self._key)
        self._address = None if key else _addresses.register(self, (kind, name))

    def _declare(
        self, name: str, parameters: Sequence[Type], result: Type, scopes: int = 0
    ) -> Term:
        """Makes the term for one operation of this effect, of type `parameters → !result`.

        The last `scopes` parameters are computations that the operation runs, as in `catch`.
        """
        return declare(name, parameters, result, self, scopes)

    def _label(self, member: str) -> str:
        """The name under which a member of this effect is printed, such as `oops.raise`."""
        return member if self.name is None else f"{self.name}.{member}"

    def __eq__(self, other: object) -> bool:
        if self is other:
            return True
        if not isinstance(other, Effect):
            return NotImplemented
        return self._hash == other._hash and self._key == other._key

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, object]:
        """Leaves out the cached terms, which refer back to this effect."""
        state = {"type": self.type, "name": self.name, "_key": self._key}
        current = self._address and _addresses.declared_at(self._address)
        address = self._address if current == self else None  # stale if the module was reloaded
        return {**state, "_address": address, "process": _addresses.this_process()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """In another process, becomes equal to the effect that was declared at the same address."""
        vars(self).update({name: state[name] for name in ("type", "name", "_key", "_address")})
        if self._address is not None and state["process"] != _addresses.this_process():
            _addresses.load(self._address)
            local = _addresses.declared_at(self._address)
            if isinstance(local, Effect) and local.type == self.type:
                self._key = local._key
        self._hash = hash(self._key)

    def __repr__(self) -> str:
        name = "" if self.name is None else f", {self.name!r}"
        return f"{self.__class__.__name__}({self.type}{name})"
