"""What the effects that can be declared many times have in common."""

from __future__ import annotations

import os
from collections.abc import Hashable, Sequence
from types import GenericAlias
from typing import Any

from pe_dsl._errors import PETypeError, describe
from pe_dsl._forms.declarations import declare
from pe_dsl._forms.types import as_type
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type


class Effect:
    """One declaration of an effect. It is the `effect` of its own operations."""

    __class_getitem__ = classmethod(GenericAlias)  # type: ignore[var-annotated]

    def __init__(self, type: Type, name: str | None, key: Hashable = None) -> None:
        """Effects with equal keys are the same. A random key stays distinct when pickled."""
        kind = self.__class__.__name__
        if as_type(type, f"the type of a `{kind}`")._free is not None:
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

    def _declare(
        self, name: str, parameters: Sequence[Type], result: Type, scopes: int = 0
    ) -> Term:
        return declare(name, parameters, result, self, scopes)

    def _label(self, member: str) -> str:
        """How a term defined from this effect prints."""
        return member if self.name is None else f"{self.name}.{member}"

    def __eq__(self, other: object) -> bool:
        return self._key == other._key if isinstance(other, Effect) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key)

    def __getstate__(self) -> dict[str, Any]:
        """Without the cached terms, which lead back here."""
        return {"type": self.type, "name": self.name, "_key": self._key}

    def __repr__(self) -> str:
        name = "" if self.name is None else f", {self.name!r}"
        return f"{self.__class__.__name__}({self.type}{name})"
