"""Gives types to Python's expressions, and makes terms of those that cannot fail.

Arithmetic on variables of known type becomes a term of PE's own, which the compiler and the prover
understand. Any other expression is left to a step.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Sequence
from functools import lru_cache
from types import NoneType
from typing import Any

from pe_dsl._forms.calculus.literals import call
from pe_dsl._forms.data import operators
from pe_dsl._forms.python.gradual import literal
from pe_dsl._forms.python.spellings import as_is
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Builtin, Literal
from pe_dsl._kernel.terms import Constant, Term
from pe_dsl._kernel.types import DYNAMIC, BaseType, Type

INT, FLOAT, BOOL, STR, UNIT = as_is(int), as_is(float), as_is(bool), as_is(str), as_is(NoneType)
NOTHING = literal(None, UNIT)

_SCALARS = {ty.cls: ty for ty in (INT, FLOAT, BOOL, STR, UNIT)}
_SYMBOLS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.BitAnd: "&",
    ast.BitOr: "|",
    ast.BitXor: "^",
    ast.Div: "/",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}
_TOTAL = {int: "+ - * & | ^".split(), float: "+ - *".split(), str: ["+"]}  # noqa: SIM905
_GIVES = {len: INT, int: INT, ord: INT, float: FLOAT, bool: BOOL, isinstance: BOOL, str: STR}
_GIVES |= {all: BOOL, any: BOOL, repr: STR, chr: STR}
_EXACTLY = "exactly"

_IS_TRUE = Builtin("!=", 2, "not not {0}")
"""The test of `if x`, for a number or a string.

The prover reads it as `x != 0` or `x != ""`. Its code tests truth instead, because a subclass may
have a `__bool__` of its own.
"""


def exactly(cls: type) -> Type:
    """The type of an object whose exact class is known, so that its methods are known too."""
    return BaseType(cls, (cls,), _EXACTLY)


def exact_class(ty: Type) -> type | None:
    return ty.cls if isinstance(ty, BaseType) and ty.annotation is _EXACTLY else None


def common(tys: Sequence[Type]) -> Type:
    """The type of a variable that has each of these on some path: `DYNAMIC` if they differ."""
    if any(ty != tys[0] for ty in tys):
        return DYNAMIC
    return DYNAMIC if len({exact_class(ty) for ty in tys}) > 1 else tys[0]


def term_of(value: Any) -> Term:
    return value if isinstance(value, Term) else value.term()


def scalar(ty: Type | None) -> type | None:
    return ty.cls if type(ty) is BaseType and ty.cls in _SCALARS else None


def known(term: Term) -> list[Any]:
    """Its value in a list, if that is a scalar and is known now; or else an empty list."""
    if scalar(term.type) is NoneType:
        return [None]
    is_literal = type(term) is Constant and type(term.meaning) is Literal and scalar(term.type)
    return [term.meaning.value] if is_literal else []  # type: ignore[attr-defined]


class Values:
    """Reads the expressions at one point of a function.

    `variables` gives the term of a variable that is not in a cell. `callee` gives the builtin or
    the class that a name stands for.
    """

    def __init__(
        self, variables: Callable[[str], Term | None], callee: Callable[[ast.expr], object]
    ) -> None:
        self.variables = variables
        self.callee = callee

    def term(self, node: ast.expr) -> Term | None:
        match node:
            case ast.Name(name):
                return self.variables(name)
            case ast.Constant(value):
                return _constant(value)
            case ast.BinOp(left, op, right) if (a := self.scalar(left)) is not None:
                return None if (b := self.scalar(right)) is None else _binary(op, a, b)
            case ast.Compare(left, [op], [right]) if (a := self.scalar(left)) is not None:
                return None if (b := self.scalar(right)) is None else _compared(op, a, b)
            case ast.Compare(left, [op, *ops], [middle, *rest]) if ops:
                links = [ast.Compare(left, [op], [middle]), ast.Compare(middle, ops, rest)]
                return self.term(ast.BoolOp(ast.And(), [*links]))
            case ast.UnaryOp(ast.Not(), operand) if (a := self.truth(operand)) is not None:
                return literal(not known(a)[0], BOOL) if known(a) else operators.unary("~", a)
            case ast.UnaryOp(ast.USub(), operand) if (a := self.scalar(operand)) is not None:
                if scalar(a.type) in (int, float):
                    return literal(-known(a)[0], a.type) if known(a) else operators.unary("-", a)
            case ast.BoolOp(op, values):
                terms = [self.scalar(value) for value in values]
                if all(term is not None and term.type == BOOL for term in terms):
                    return _connected(op, terms)
            case ast.IfExp(test, body, orelse) if (a := self.truth(test)) is not None:
                then, otherwise = self.scalar(body), self.scalar(orelse)
                if then is not None and otherwise is not None and then.type == otherwise.type:
                    return rules.branch(a, then, otherwise)
            case ast.Call(ast.Name() as function, [argument], []):
                return self._builtin(function, argument)
        return None

    def scalar(self, node: ast.expr) -> Term | None:
        term = self.term(node)
        return term if term is not None and scalar(term.type) else None

    def truth(self, node: ast.expr) -> Term | None:
        if isinstance(node, ast.BoolOp):
            terms = [self.truth(value) for value in node.values]
            return None if any(term is None for term in terms) else _connected(node.op, terms)
        if (term := self.scalar(node)) is None:
            return None
        if known(term):
            return literal(bool(known(term)[0]), BOOL)
        cls: Any = scalar(term.type)
        return term if cls is bool else call(_IS_TRUE, BOOL, term, literal(cls(), term.type))

    def _builtin(self, function: ast.expr, node: ast.expr) -> Term | None:
        callee = self.callee(function)
        if (callee is not len and callee is not abs) or (argument := self.scalar(node)) is None:
            return None
        if callee is len and scalar(argument.type) is str:
            return call(Builtin("length", 1, "len({0})"), INT, argument)
        is_number = scalar(argument.type) in (int, float)
        return operators.unary("abs", argument) if callee is abs and is_number else None

    def type(self, node: ast.expr) -> Type:
        """The type of an expression that may fail."""
        match node:
            case ast.Name() | ast.Constant() if (term := self.scalar(node)) is not None:
                return term.type
            case ast.JoinedStr():
                return STR
            case ast.UnaryOp(ast.Not()):
                return BOOL
            case ast.Compare(_, [ast.Is() | ast.IsNot() | ast.In() | ast.NotIn()]):
                return BOOL
            case ast.Compare(left, _, others) if all(
                scalar(self.type(it)) for it in [left, *others]
            ):
                return BOOL
            case ast.IfExp(_, body, orelse):
                return common([self.type(body), self.type(orelse)])
            case ast.BinOp(left, op, right) if (a := scalar(self.type(left))) in (int, float):
                return _arithmetic(_SYMBOLS.get(type(op)), a, scalar(self.type(right)))
            case ast.Call(function):
                return result_of(self.callee(function))
        return DYNAMIC


@lru_cache(maxsize=512, typed=True)
def _constant(value: object) -> Term:
    """As in Python, equal constants are one object."""
    return literal(value, type_of_constant(value))


def type_of_constant(value: object) -> Type:
    return _SCALARS.get(type(value), DYNAMIC)


def type_of_operation(left: Type, op: ast.operator, right: Type) -> Type:
    """The type that a binary operation is given, if it is given any but `DYNAMIC`."""
    if scalar(left) in (int, float):
        return _arithmetic(_SYMBOLS.get(type(op)), scalar(left), scalar(right))
    return STR if scalar(left) is scalar(right) is str else DYNAMIC


def result_of(function: object) -> Type:
    """The type of what a builtin or a class gives."""
    if isinstance(function, type) and function not in _GIVES:
        is_plain = (
            vars(object)["__new__"] is function.__new__ and type(function).__call__ is type.__call__
        )
        return exactly(function) if is_plain and function is not object else DYNAMIC
    return next((ty for known, ty in _GIVES.items() if function is known), DYNAMIC)


def _arithmetic(symbol: str | None, left: type | None, right: type | None) -> Type:
    if symbol is None or right not in (int, float):
        return DYNAMIC
    return INT if left is right is int and symbol != "/" else FLOAT


def _binary(op: ast.operator, left: Term, right: Term) -> Term | None:
    symbol, classes = _SYMBOLS.get(type(op)), {scalar(left.type), scalar(right.type)}
    cls: Any = float if classes == {int, float} else classes.pop() if len(classes) == 1 else None
    divides = cls in (int, float) and symbol in ("//", "%", "/") and any(known(right))
    if divides and symbol == "/" and known(left):
        return literal(known(left)[0] / known(right)[0], FLOAT)
    if symbol is None or not (
        symbol in _TOTAL.get(cls, ()) or (divides and cls is int and symbol != "/")
    ):
        return None
    return operators.binary(symbol, left, right)


def _compared(op: ast.cmpop, left: Term, right: Term) -> Term | None:
    classes = {scalar(left.type), scalar(right.type)}
    if isinstance(op, ast.Is | ast.IsNot) and NoneType in classes:
        return literal((len(classes) == 1) is isinstance(op, ast.Is), BOOL)
    is_ordered = classes <= {int, float} or classes in ({str}, {bool})
    return (
        operators.compare(_SYMBOLS[type(op)], left, right)
        if is_ordered and type(op) in _SYMBOLS
        else None
    )


def _connected(op: ast.boolop, terms: Sequence[Any]) -> Term:
    *earlier, term = terms
    for first in reversed(earlier):
        if known(first):
            term = first if known(first)[0] is isinstance(op, ast.Or) else term
        else:
            term = operators.binary("|" if isinstance(op, ast.Or) else "&", first, term)
    return term  # type: ignore[no-any-return]
