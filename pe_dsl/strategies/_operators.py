"""Terms that compute with data. None of them can raise."""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl._forms.calculus.binders import if_
from pe_dsl._forms.calculus.literals import expect
from pe_dsl._forms.data.operators import binary, compare, unary
from pe_dsl._forms.data.sequences import contains, fold, length, map_, range_, to_str
from pe_dsl._kernel import types
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import BOOL, INT, STR, SeqType, Type
from pe_dsl.strategies._choices import Choices

Part = Callable[[Type], Term]
"""Makes a smaller term of the given type."""

_SLICES = (slice(1, None), slice(None, None, -1), slice(None, 2))


def has_operators(ty: Type) -> bool:
    return ty in (INT, BOOL, STR) or isinstance(ty, SeqType)


def operator(choose: Choices, goal: Type, part: Part, data: Type, other: Type) -> Term:
    """An operator with the result type `goal`.

    Where any type would do for an operand, it has the type `data` or `other`.
    """

    def twice(symbol: str) -> Term:
        return binary(symbol, part(goal), part(goal))

    options: list[Callable[[], Term]]
    if goal == INT:
        options = [
            lambda: twice("+"),
            lambda: twice("-"),
            lambda: binary(choose.among(["*", "%", "//"]), part(INT), choose.among([2, 3])),
            lambda: unary(choose.among(["-", "abs"]), part(INT)),
            lambda: length(part(SeqType(other))),
        ]
    elif goal == BOOL:
        options = [
            lambda: compare(choose.among(["==", "!="]), part(data), part(data)),
            lambda: compare(choose.among(["<", "<=", ">", ">="]), part(INT), part(INT)),
            lambda: unary("~", part(BOOL)),
            lambda: twice(choose.among(["&", "|", "^"])),
            lambda: contains(part(SeqType(data)), part(data)),
        ]
    else:
        options = [lambda: twice("+"), lambda: part(goal)[choose.among(_SLICES)]]
        if isinstance(goal, SeqType):
            element = goal.element
            options.append(lambda: map_(part(SeqType(other)), part(types.Arrow(other, element))))
            if element == INT:
                options.append(lambda: range_(binary("%", part(INT), 4)))
        else:
            options.append(lambda: to_str(part(data)))
    return choose.among(options)()


def taken_apart(choose: Choices, goal: Type, part: Part, other: Type) -> Term:
    """A fold, an index or a projection with result `goal`."""
    match choose.below(3):
        case 0:
            return expect((part(goal), part(other)), types.TupleType((goal, other)), "")[0]
        case 1:
            items = part(SeqType(goal))
            return if_(compare(">", length(items), 0), items[choose.among([0, -1])], part(goal))
    return fold(part(SeqType(other)), part(goal), part(types.arrows([goal, other], goal)))
