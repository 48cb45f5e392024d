"""The Python classes in which `run` returns values of Figure 2's types.

Each value compares, hashes and prints as data. It can also be called as the function that encodes
it, with no type arguments.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, NoReturn, Self, TypeVar

from pe_dsl._models.limits import require_count
from pe_dsl._support.errors import PETypeError, describe
from pe_dsl._support.numerals import full_repr
from pe_dsl._support.signatures import arity

A = TypeVar("A", covariant=True)
B = TypeVar("B", covariant=True)


def _function(value: object) -> Any:
    if not callable(value):
        raise PETypeError._at(
            f"encoded data is called with {describe(value)}",
            "Its arguments are functions, which say what to do with its parts.",
        )
    return value


class Star(tuple[()]):
    """The value of type 1. It equals `()`.

    >>> Star() == (), Star()("the identity")
    (True, 'the identity')
    """

    # The function that was decoded. It is kept because a `prim` in it may not be the identity.
    _function: Callable[..., Any] | None = None

    def __call__(self, value: object) -> Any:
        return value if self._function is None else self._function(value)

    def __reduce__(self) -> tuple[type[Star], tuple[()]]:
        return Star, ()


class Pair(NamedTuple, Generic[A, B]):
    """A value of type A × B. It equals the tuple of its halves.

    >>> Pair(1, 2) == (1, 2), Pair(1, 2).fst, Pair(1, 2)(lambda a, b: a + b)
    (True, 1, 3)
    """

    fst: A
    snd: B

    def __call__(self, use: Callable[..., object]) -> Any:
        return use(*self) if arity(_function(use), 2) == 2 else _function(use(self.fst))(self.snd)

    def __repr__(self) -> str:
        return full_repr(tuple(self))


@dataclass(frozen=True, repr=False)
class _Alternative(Generic[A]):
    value: A

    def __call__(self, left: Callable[[Any], Any], right: object = None) -> Any:
        if right is None:
            return lambda right: self(left, _function(right))
        return _function(left if isinstance(self, Inl) else right)(self.value)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({full_repr(self.value)})"

    def __bool__(self) -> NoReturn:
        raise PETypeError._at(
            f"`{self!r}` is used as a Python condition, but is neither true nor false",
            "Test it with `isinstance` or `match`.",
        )


class Inl(_Alternative[A]):
    """The left alternative of A + B.

    >>> Inl(1).value, Inl(1) == Inr(1), Inl(1)(str, float)
    (1, False, '1')
    """


class Inr(_Alternative[A]):
    """The right alternative of A + B.

    >>> match Inr(1):
    ...     case Inr(n): print(n)
    1
    """


class Truth(int):
    """A value of type 1 + 1. The left one equals `True`.

    >>> Truth(True), Truth(True) == True, Truth(False)(lambda _: "yes", lambda _: "no")
    (True, True, 'no')
    """

    __slots__ = ()

    def __call__(self, left: Callable[[Any], Any], right: object = None) -> Any:
        return (Inl if self else Inr)(Star())(left, right)

    def __repr__(self) -> str:
        return repr(bool(self))


class Numeral(int):
    """A value of type μX. 1 + X. It equals the `int`.

    >>> Numeral(3) + 1, Numeral(3)(lambda layer: layer(lambda _: "", lambda s: s + "|"))
    (4, '|||')
    """

    __slots__ = ()

    def __call__(self, step: Callable[[Any], Any]) -> Any:
        result = _function(step)(Inl(Star()))
        for _ in range(self):
            result = step(Inr(result))
        return result


class Items(tuple[A, ...]):
    """A value of type μX. 1 + A × X. It equals the tuple of its elements.

    >>> Items([1, 2]), Items([1, 2])(lambda layer: layer(lambda _: 0, sum))
    ((1, 2), 3)
    """

    __slots__ = ()

    def __call__(self, step: Callable[[Any], Any]) -> Any:
        result = _function(step)(Inl(Star()))
        for item in reversed(self):
            result = step(Inr(Pair(item, result)))
        return result


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Roll:
    """A value of an inductive type μX. B, other than a list or a natural number.

    `layer` is the top layer, a B with a `Roll` in the place of each X. The tree may have any depth.
    A `Roll` can be called as a fold only if it came from `run`, since one made in Python does not
    know its type.

    >>> Roll(Inr((Roll(Inl(1)), Roll(Inl(2))))).layer.value[0]
    Roll(Inl(1))
    """

    layer: Any
    _fold: Callable[[Roll, Callable[[Any], Any]], Any] | None = field(default=None, kw_only=True)

    def __call__(self, step: Callable[[Any], Any]) -> Any:
        if self._fold is None:
            raise PETypeError._at(
                "a `Roll` made in Python is called, but does not know its type",
                "Pass it to a function from `run`, whose parameter gives the type.",
            )
        return self._fold(self, _function(step))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Roll):
            return NotImplemented
        return list(_pieces(self)) == list(_pieces(other))

    def __hash__(self) -> int:
        return hash(tuple(_pieces(self)))

    def __repr__(self) -> str:
        return "".join(p if isinstance(p, str) else full_repr(*p) for p in _pieces(self))

    def __reduce__(self) -> tuple[type[Self], tuple[Any]]:
        return type(self), (self.layer,)


class _Text(str):
    """Marks a string as punctuation, to distinguish it from a string that is a leaf."""


def _pieces(tree: Roll) -> Iterator[str | tuple[Any]]:
    """Flattens a tree into the pieces of its text, without recursion.

    Punctuation is yielded as a string, and each leaf is wrapped in a tuple.
    """
    pending: list[Any] = [tree]
    while pending:
        match value := pending.pop():
            case _Text():
                yield value
            case Roll(inside) | _Alternative(inside):
                yield type(value).__name__ + "("
                pending += [_Text(")"), inside]
            case tuple() if type(value) in (tuple, Pair, Items, Star):
                yield "("
                pending.append(_Text(",)" if len(value) == 1 else ")"))
                pending += [piece for item in reversed(value) for piece in (_Text(", "), item)][1:]
            case _:
                yield (value,)


@dataclass(frozen=True, eq=False, repr=False)
class Unfolding(Iterable[A]):
    """A value of type νX. A × X: `step(seed)` gives an element and the next seed.

    It never ends, so compare what `take` gives. Each iteration starts from the beginning.

    >>> Unfolding(lambda n: (n * n, n + 1), 1).take(4)
    (1, 4, 9, 16)
    """

    step: Callable[[Any], tuple[A, Any]]
    seed: Any

    def __iter__(self) -> Iterator[A]:
        seed = self.seed
        while True:
            element, seed = self.step(seed)
            yield element

    def take(self, count: int) -> tuple[A, ...]:
        """The first `count` elements."""
        elements, seed = [], self.seed
        for _ in range(require_count(count, "count")):  # an iterator would hide a `StopIteration`
            element, seed = self.step(seed)
            elements.append(element)
        return tuple(elements)

    def __call__(self, use: Callable[[Any], Any]) -> Any:
        return _function(use)(Pair(self.step, self.seed))

    def __repr__(self) -> str:
        return f"Unfolding({', '.join(map(full_repr, self.take(3)))}, …)"
