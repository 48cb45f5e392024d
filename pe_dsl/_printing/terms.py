"""How each term is written."""

from __future__ import annotations

import math
from keyword import iskeyword
from typing import Any

from pe_dsl._forms.python.steps import step_of
from pe_dsl._kernel.constants import Axiom, Builtin, Handling, Literal, Operation, Primitive
from pe_dsl._kernel.ranges import LongRange
from pe_dsl._kernel.terms import (
    Abs,
    App,
    Constant,
    Definition,
    If,
    Term,
    TermVariable,
    TypeAbs,
    TypeApp,
    Usage,
    Var,
)
from pe_dsl._kernel.types import BaseType, SeqType, TupleType, Type
from pe_dsl._printing.formulas import Break, Level, Token, TokenStyle, code
from pe_dsl._printing.sugar import BuiltinCall, Fix, Let, Ret, Sugar, is_literal
from pe_dsl._printing.templates import (
    Datum,
    Global,
    Hole,
    Part,
    Template,
    keyword,
    listed,
    named,
    tupled,
)

_LAMBDAS = {Usage.PLAIN: "λ", Usage.LINEAR: "λ°", Usage.COMMUTATIVE: "λᶜ"}
_INFIX = {
    **dict.fromkeys(["==", "!=", "<", "<=", ">", ">="], Level.COMPARISON),
    "|": Level.OR,
    "^": Level.XOR,
    "&": Level.AND,
    **dict.fromkeys(["<<", ">>"], Level.SHIFT),
    **dict.fromkeys(["+", "-"], Level.SUM),
    **dict.fromkeys(["*", "/", "//", "%"], Level.PRODUCT),
    "**": Level.POWER,
}
_PREFIX = {"-": "-", "+": "+", "~": "~", "not": "~"}
_SCALARS = (int, bool, str, bytes, float, type(None))

_LINE = Break()
_INDENT = Break(2)
_WRAP = Break(2, soft=True)
_OPEN = Break(2, "", soft=True)


class TermTemplates:
    """The templates of the subterms of one term."""

    def __init__(self, sugar: Sugar) -> None:
        self._sugar = sugar
        self._data: dict[tuple[int, int], Datum] = {}

    def term(self, term: Term) -> Template:
        match read := self._sugar.read(term):
            case Var(variable):
                return Template(variable)
            case BuiltinCall(builtin, arguments):
                return _call(builtin, list(arguments))
            case Ret(value):
                return Template("!", Hole(value, Level.BANG), level=Level.BANG)
            case Let(variable, first, rest):
                return Template(
                    *(keyword("let"), " ", variable, " =", _WRAP, Hole(first, Level.ARROW), " "),
                    *(keyword("in"), _LINE, Hole(rest, binds=variable)),
                    level=Level.BINDER,
                    chained=True,
                )
            case Fix(variable, body):
                return self._binder([keyword("fix"), " "], variable, body)
            case Abs(variable, body):
                return self._binder([_LAMBDAS[variable.usage]], variable, body)
            case TypeAbs(bound, body):
                inside = Hole(body, binds=bound)
                return Template("Λ", bound, ".", self._gap(body), inside, level=Level.BINDER)
            case App(function, argument):
                return Template(Hole(function, Level.ATOM), "(", _OPEN, Hole(argument), ")")
            case TypeApp(function, ty):
                return Template(Hole(function, Level.ATOM), "[", Hole(ty), "]")
            case If(condition, then, otherwise):
                return _branch(condition, then, otherwise)
            case Definition(name):
                return named((name, term.type), name)
        assert isinstance(read, Constant)
        if isinstance(read.meaning, Literal):
            return self.datum(read.meaning.value, read.type)
        return _constant(read.meaning)

    def _binder(self, sign: list[Part], variable: TermVariable, body: Term) -> Template:
        ty, inside = Hole(variable.type, Level.ARROW), Hole(body, binds=variable)
        return Template(*sign, variable, ":", ty, ".", self._gap(body), inside, level=Level.BINDER)

    def _gap(self, body: Term) -> Part:
        """A run of binders shares a line."""
        binds = isinstance(body, Abs | TypeAbs) and self._sugar.read(body) is body
        return " " if binds else _INDENT

    def datum(self, value: Any, ty: Type) -> Template:
        """A literal, with its type if the value does not show it."""
        if isinstance(ty, TupleType):
            return tupled([self._item(v, t) for v, t in zip(value, ty.items, strict=True)], _WRAP)
        if type(value) is LongRange:
            return Template("‹", code(value.numbers), "›")
        if isinstance(ty, SeqType) and value:
            return Template("[", *listed([self._item(v, ty.element) for v in value], _WRAP), "]")
        if isinstance(ty, SeqType):
            return Template("([] : ", Hole(ty), ")")
        if _is_plain(value, ty) or not self._sugar.shows_types:
            text = code(value)
            return Template(text, level=Level.SIGN if text.text[0] == "-" else Level.ATOM)
        if ty == BaseType(type(value)):
            return Template("‹", code(value), "›")
        return Template("(‹", code(value), "› : ", Hole(ty), ")")

    def _item(self, value: object, ty: Type) -> Part:
        return Hole(self._data.setdefault((id(value), id(ty)), Datum(value, ty)))


def _is_plain(value: Any, ty: Type) -> bool:
    """Whether Python writes the value as a literal of this very type."""
    cls = type(value)
    exact = isinstance(ty, BaseType) and ty.cls is cls and cls in _SCALARS
    return exact and (cls is not float or math.isfinite(value))


def _constant(meaning: Builtin | Primitive | Operation | Handling | Axiom) -> Template:
    match meaning:
        case Axiom():
            return Template(Token(TokenStyle.CONSTANT, meaning.value))
        case Operation():
            return _operation(meaning)
        case Handling(operations):
            names = [part for op in operations for part in (", ", *_operation(op).parts)]
            return Template(keyword("handle"), "{", *names[1:], "}")
        case Primitive(name, _, function) if name.isidentifier() and not iskeyword(name):
            return named(id(function), name)
    return Template("‹", Token(TokenStyle.CODE, meaning.name), "›")


def _operation(operation: Operation) -> Template:
    if (step := step_of(operation)) is not None:
        return Template("‹", Token(TokenStyle.CODE, step.text()), "›")
    owner = getattr(operation.effect, "name", None)
    return named(operation, operation.name if owner is None else f"{owner}.{operation.name}")


def _branch(condition: Term, then: Term, otherwise: Term) -> Template:
    gap = " " if isinstance(otherwise, If) else _WRAP
    return Template(
        *(keyword("if"), " ", Hole(condition, Level.ARROW), " "),
        *(keyword("then"), _WRAP, Hole(then, Level.ARROW), _LINE),
        *(keyword("else"), gap, Hole(otherwise)),
        level=Level.BINDER,
    )


def _infix(symbol: str, left: Term, right: Term) -> Template:
    level = _INFIX[symbol]
    tighter = Level(level + 1)
    sides = {Level.COMPARISON: (tighter, tighter), Level.POWER: (tighter, Level.SIGN)}
    first, second = sides.get(level, (level, tighter))
    return Template(Hole(left, first), f" {symbol}", _WRAP, Hole(right, second), level=level)


def _call(builtin: Builtin, arguments: list[Term]) -> Template:
    name = builtin.name
    holes: list[Part] = [Hole(argument) for argument in arguments]
    match name, arguments:
        case _, [left, right] if name in _INFIX:
            return _infix(name, left, right)
        case "-", [only] if is_literal(only):  # -(1) is not the literal -1
            return Template("-(", Hole(only), ")", level=Level.SIGN)
        case _, [only] if name in _PREFIX:
            return Template(_PREFIX[name], Hole(only, Level.SIGN), level=Level.SIGN)
        case "tuple", _:
            return tupled(holes, _WRAP)
        case "seq", _:
            return Template("[", *listed(holes, _WRAP), "]")
        case "index", [sequence, index]:
            return Template(Hole(sequence, Level.ATOM), "[", Hole(index), "]")
        case "slice", [sequence, *bounds]:
            start, stop, step = (
                "" if is_literal(b, None) else Hole(b, Level.ARROW) for b in bounds
            )
            last = (":", step) if step else ()
            return Template(Hole(sequence, Level.ATOM), "[", start, ":", stop, *last, "]")
        case _, [whole] if name.startswith("item"):
            return Template(Hole(whole, Level.ATOM), "[", code(int(name[4:])), "]")
    return Template(Global(name, name), "(", *listed(holes, _WRAP), ")")
