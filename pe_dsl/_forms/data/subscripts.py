"""What subscripting, iterating, hashing and formatting mean for a term.

The special methods in `_kernel/special_methods` call these functions. What each piece of syntax
means depends on the term's type.
"""

from __future__ import annotations

from collections.abc import Iterator
from types import FrameType

from pe_dsl._forms.calculus.types import as_type
from pe_dsl._forms.data import operators
from pe_dsl._forms.decorators.do import DoStatement, perform
from pe_dsl._kernel import rules
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.special_methods import NO_VALUE_YET
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import STR, Arrow, Quantified, SeqType, TupleType, Type
from pe_dsl._support.errors import PLAIN_PYTHON, PETypeError
from pe_dsl._support.source import user_frame


def subscripted(term: Term, key: object) -> Term:
    """`t[A]` and `t[A, B]` apply a polymorphic term to types, and `xs[i]` indexes."""
    if not isinstance(term.type, Quantified) and not isinstance(key, Type):
        return operators.subscript(term, key)
    for ty in key if isinstance(key, tuple) and key else (key,):
        term = rules.specialise(term, as_type(ty, "what follows a polymorphic term in `[…]`"))
    return term


def iterated(term: Term) -> Iterator[object]:
    """`a, b = t` unpacks a tuple, and `yield from m` runs a computation."""
    if isinstance(term.type, TupleType):
        return iter([operators.subscript(term, i) for i in range(len(term.type.items))])
    if isinstance(term.type, SeqType) or term.type == STR:
        raise PETypeError._at(
            f"a term of type `{term.type}` is iterated by Python",
            NO_VALUE_YET,
            "Write `for_each`, `map_` or `fold`, or index it.",
            PLAIN_PYTHON,
        )
    return perform(DoStatement(term))


def is_hashable(term: Term) -> bool:
    """True for a closed computation with no parameter, which `asyncio.gather` uses as a key."""
    return term._free is None and term.type.is_computation and not isinstance(term.type, Arrow)


def formatted(term: Term, specification: str) -> str:
    """The text of a closed term, for `str` and f-strings.

    Inside a binder's body, the user most likely wants the term's value, and would silently get its
    text. So data is refused there, and a term with a free variable is refused everywhere.
    """
    if term._free is not None or specification or (is_data(term.type) and _in_a_body()):
        raise PETypeError._at(
            f"a term of type `{term.type}` is formatted as a Python string",
            NO_VALUE_YET,
            'Write `"n = " + to_str(n)`; `repr(term)` shows the term itself.',
            PLAIN_PYTHON,
        )
    return repr(term)


def _in_a_body() -> bool:
    """True if this call comes from a user's function that one of the forms is running."""
    frame: FrameType | None = user_frame()
    while frame is not None and not _is_in_a_form(frame):
        frame = frame.f_back
    return frame is not None


def _is_in_a_form(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("pe_dsl._forms.")
