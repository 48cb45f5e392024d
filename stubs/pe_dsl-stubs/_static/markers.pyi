"""Classes that only mark or describe a type. The plugin knows them by name."""

from typing import Any, Generic, TypeVar

A = TypeVar("A")
B = TypeVar("B")
R_co = TypeVar("R_co", covariant=True)

class SomeType:
    """Any PE type. As a parameter, `Type[Any]` would make mypy infer `Any` in the argument."""

class ComputationType:
    """A computation type, whatever its parts are."""

class EndsIn(Generic[R_co]):
    """A computation type exactly when R is."""

class Encoded:
    """A type that is defined as a quantified one, so that its terms take a type argument."""

class Binder:
    """A former whose argument lies under one more quantifier."""

class Abbreviation(Encoded):
    """`Option`, `List` or `Stream`, which the plugin expands. Without it, these views serve."""

class Alternatives(Generic[A, B]): ...
class Inductive(Generic[B]): ...
class Coinductive(Generic[B]): ...

# What the plugin reads the aliases of the same names as.

class Bound(Generic[A]): ...
class CBound(ComputationType, Generic[A]): ...
class Subst(Generic[B, A]): ...

class Applied(Any, Generic[B, A]):
    """What `unit` of the monad B makes of an A: `Any`, until the plugin has asked the monad."""
