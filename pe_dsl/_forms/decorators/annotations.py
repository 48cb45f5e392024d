"""Names that users write in type annotations.

Their meaning for a type checker is in the stubs. The definitions here only let an annotation be
evaluated at run time.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, TypeAlias, TypeVar

from typing_extensions import TypeAliasType

from pe_dsl._forms.decorators.do import DoStatement

T = TypeVar("T")


class Computation:
    """The bound of a `TypeVar` that ranges over computation types.

    >>> from typing import TypeVar
    >>> from pe_dsl import CForall, Lin, Term, Type, llam, polymorphic
    >>> C = TypeVar("C", bound=Computation)
    >>> @polymorphic
    ... def same(X: Type[C]) -> Term[Lin[C, C]]:
    ...     return llam(X, lambda m: m)
    >>> same.type == CForall(lambda X: Lin(X, X))
    True
    """

    __module__ = "pe_dsl"


Do: TypeAlias = Generator[DoStatement, Any, T]
"""What a generator under `@do` returns: `Do[Term[int]]` if it ends in `return x + 1`."""

Bound = TypeAliasType("Bound", Any, type_params=(T,))
"""`Bound[Literal[n]]` is the variable of a `Forall`, with n other quantifiers in between."""

CBound = TypeAliasType("CBound", Any, type_params=(T,))
"""`CBound[Literal[n]]` is the variable of a `CForall`, with n other quantifiers in between."""
