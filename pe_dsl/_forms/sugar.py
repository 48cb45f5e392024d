"""Python's syntax on terms. What cannot build a term raises, and names what to write instead."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any, NoReturn

from pe_dsl._errors import PLAIN_PYTHON, PETypeError, public
from pe_dsl._extension import extends
from pe_dsl._forms import coroutines, dropped, operators, requests
from pe_dsl._forms.do import Statement, perform
from pe_dsl._forms.types import as_type
from pe_dsl._kernel import rules
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.terms import Program, Term
from pe_dsl._kernel.types import STR, Arrow, Quantified, SeqType, TupleType, Type
from pe_dsl._source import user_frame

NO_VALUE_YET = "A term has no value until it is run."
"""What every error says that comes of asking a term for its value."""


def _left(rule: Callable[[str, object, object], Term], symbol: str) -> Any:
    return public(lambda self, other: rule(symbol, self, other))


def _binary(symbol: str) -> tuple[Any, Any]:
    reflected = public(lambda self, other: operators.binary(symbol, other, self))
    return _left(operators.binary, symbol), reflected


def _unary(symbol: str) -> Any:
    return public(lambda self: operators.unary(symbol, self))


def _unknown(what: str, *cure: str) -> Any:
    def refuse(self: Term, *_: object) -> NoReturn:
        raise PETypeError._at(
            f"a term of type `{self.type}` {what}",
            NO_VALUE_YET,
            *cure,
        )

    return public(refuse)


_refuse_a_key: Callable[[Term], int] = _unknown(
    "is used as a key or put in a set",
    "Look a value up with `if_` or a `prim`; to keep terms in a table, key it by `id(term)`.",
    PLAIN_PYTHON,
)


def _in_a_body() -> bool:
    """Whether this call comes from a user's function that one of the forms is running."""
    frame: FrameType | None = user_frame()
    while frame is not None and frame.f_globals.get("__package__") != __package__:
        frame = frame.f_back
    return frame is not None


@extends(Term)
class _Syntax:
    __add__, __radd__ = _binary("+")
    __sub__, __rsub__ = _binary("-")
    __mul__, __rmul__ = _binary("*")
    __truediv__, __rtruediv__ = _binary("/")
    __floordiv__, __rfloordiv__ = _binary("//")
    __mod__, __rmod__ = _binary("%")
    __rpow__ = _binary("**")[1]
    __and__, __rand__ = _binary("&")
    __or__, __ror__ = _binary("|")
    __xor__, __rxor__ = _binary("^")
    __lshift__, __rlshift__ = _binary("<<")
    __rshift__, __rrshift__ = _binary(">>")

    __eq__ = _left(operators.compare, "==")
    __ne__ = _left(operators.compare, "!=")
    __lt__ = _left(operators.compare, "<")
    __le__ = _left(operators.compare, "<=")
    __gt__ = _left(operators.compare, ">")
    __ge__ = _left(operators.compare, ">=")

    __neg__ = _unary("-")
    __pos__ = _unary("+")
    __abs__ = _unary("abs")
    __invert__ = _unary("~")

    __bool__ = _unknown(
        "is used as a Python condition",
        "For `if`, `while`, `min` and `max`, write `if_(condition, a, b)` or `when(condition, m)`.",
        "For `and`, `or`, `not`, `in` and `a < b < c`, write `&`, `|`, `~`, `contains(xs, x)` "
        "and `(a < b) & (b < c)`.",
        PLAIN_PYTHON,
    )
    __contains__ = _unknown("is searched with `in`", "Write `contains(xs, x)`.")
    __len__ = _unknown("is given to `len`", "Write `length(xs)`.")
    __reversed__ = _unknown("is given to `reversed`", "Write `xs[::-1]`.")
    __index__ = _unknown(
        "is used as a Python integer",
        "For `range(n)` write `range_(n)`, and for `xs[i]` on a Python list, `lit(xs)[i]`.",
    )
    __int__ = __float__ = __complex__ = __round__ = __trunc__ = _unknown(
        "is converted to a Python number",
        "Bring the conversion in with `prim`, as in `prim(float, INT, returns=FLOAT)`.",
    )

    @public
    def __pow__(self, exponent: object, modulus: object = None) -> Term:
        if modulus is not None:
            raise PETypeError._at(
                "`pow` with a modulus is not defined on terms",
                "Write `prim(pow, INT, INT, INT, returns=INT)(base, exponent, modulus)`.",
            )
        return operators.binary("**", self, exponent)

    @public
    def __divmod__(self, other: object) -> tuple[Term, Term]:
        return operators.binary("//", self, other), operators.binary("%", self, other)

    @public
    def __rdivmod__(self, other: object) -> tuple[Term, Term]:
        return operators.binary("//", other, self), operators.binary("%", other, self)

    @public
    def __call__(self: Any, /, *arguments: object, **named: object) -> Term:
        if named:
            raise PETypeError._at(
                f"a term of type `{self.type}` is given the keyword argument `{next(iter(named))}`",
                "A term's parameters have no names: pass the arguments in order.",
            )
        return dropped.apply(self, arguments)

    @public
    def __getitem__(self: Any, key: object) -> Term:
        """`t[A]` and `t[A, B]` apply a polymorphic term to types; `xs[i]` indexes."""
        if not isinstance(self.type, Quantified) and not isinstance(key, Type):
            return operators.subscript(self, key)
        term: Term = self
        for ty in key if isinstance(key, tuple) and key else (key,):
            term = rules.specialise(term, as_type(ty, "what follows a polymorphic term in `[…]`"))
        return term

    @public
    def __iter__(self: Any) -> Iterator[Any]:
        """`a, b = t` unpacks a tuple, and `yield from m` runs a computation."""
        if isinstance(self.type, TupleType):
            return iter([operators.subscript(self, i) for i in range(len(self.type.items))])
        if isinstance(self.type, SeqType) or self.type == STR:
            raise PETypeError._at(
                f"a term of type `{self.type}` is iterated by Python",
                NO_VALUE_YET,
                "Write `for_each`, `map_` or `fold`, or index it.",
                PLAIN_PYTHON,
            )
        return perform(Statement(self))

    __await__ = requests.request
    send, throw, close = coroutines.send, coroutines.throw, coroutines.close

    @public
    def __hash__(self: Any) -> int:
        """A finished computation may be a key, since `asyncio.gather` makes it one."""
        is_finished = self._free is None and self.type.is_computation
        return id(self) if is_finished and not isinstance(self.type, Arrow) else _refuse_a_key(self)

    @public
    def __format__(self: Any, specification: str) -> str:
        """A finished term prints. In a program, its text would silently replace its value."""
        if self._free is not None or specification or (is_data(self.type) and _in_a_body()):
            raise PETypeError._at(
                f"a term of type `{self.type}` is formatted as a Python string",
                NO_VALUE_YET,
                'Write `"n = " + to_str(n)`; `repr(term)` shows the term itself.',
                PLAIN_PYTHON,
            )
        return repr(self)

    @public
    def __str__(self) -> str:
        return format(self)


# With this, numpy leaves `np.float64(2) * term` to the term instead of taking it for an array.
Term.__array_ufunc__ = None  # type: ignore[attr-defined]

# A program is a function. Only a call of it is a coroutine, as `collections.abc.Coroutine` sees it.
Program.send = None  # type: ignore[attr-defined]
