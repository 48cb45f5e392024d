"""How each type is written."""

from __future__ import annotations

from pe_dsl._kernel import types
from pe_dsl._kernel.types import (
    Arrow,
    BaseType,
    Bound,
    CarrierType,
    Free,
    Lolli,
    Quantified,
    SeqType,
    TupleType,
    Type,
    TypeVariable,
)
from pe_dsl._printing.formulas import Level, Token, TokenStyle
from pe_dsl._printing.templates import Global, Hole, Template, named, tupled
from pe_dsl._shapes import shape_of, streamed
from pe_dsl._support.source import HERE


def type_template(ty: Type, expand: bool) -> Template:
    """To `expand` is to write the definition of `!B` or `A × B` in place of its name."""
    match ty:
        case BaseType() if ty.is_union:
            names = [part for cls in ty.as_is for part in (" | ", *_class(cls).parts)]
            return Template("(", *names[1:], ")")
        case BaseType(cls):
            return _class(cls)
        case Arrow() if (item := streamed(ty)) is not None and not expand:
            return _former("Stream", item)
        case Free(variable):
            return Template(variable)
        case Arrow(domain, codomain):
            return _arrow(domain, " → ", codomain)
        case Lolli(domain, codomain, commutative):
            return _arrow(domain, " ⊸ᶜ " if commutative else " ⊸ ", codomain)
        case Quantified():
            return _binder("∀", ty) if expand else _quantified(ty)
        case SeqType(element):
            return _former("Seq", element)
        case TupleType(items):
            return tupled([Hole(item) for item in items], " ")
        case CarrierType(algebra):
            carrier = Global(id(algebra), type(algebra).__name__)
            return Template(Token(TokenStyle.CONSTANT, "Carrier"), " ", carrier, level=Level.FORMER)
    assert isinstance(ty, Bound)  # only in a part that was taken from under its quantifier
    return Template(f"#{ty.index}")


def _class(cls: type) -> Template:
    name = "Unit" if cls is type(None) else cls.__name__
    return named(cls, name[:1].upper() + name[1:])


def _arrow(domain: Type, symbol: str, codomain: Type) -> Template:
    return Template(Hole(domain, Level.SUM), symbol, Hole(codomain), level=Level.ARROW)


def _former(name: str, argument: Type) -> Template:
    return Template(
        Token(TokenStyle.CONSTANT, name), " ", Hole(argument, Level.BANG), level=Level.FORMER
    )


def _quantified(ty: Quantified) -> Template:
    if (result := types.unbang(ty)) is not None:
        return Template("!", Hole(result, Level.BANG), level=Level.BANG)
    match shape_of(ty):
        case former, []:
            return Template(former.value)
        case former, [Quantified() as family]:
            return _binder(former.value, family)
        case former, [left, right]:
            level = Level.SUM if former.value in "+⊕" else Level.PRODUCT
            sides = Hole(left, Level(level + 1)), Hole(right, level)
            return Template(sides[0], f" {former.value} ", sides[1], level=level)
    return _binder("∀", ty)


def _binder(symbol: str, ty: Quantified) -> Template:
    """The body gets a free variable, so that types are named and shared just as terms are."""
    variable = TypeVariable(ty.name, HERE, ty.computation)
    body = Hole(types.instantiate(ty, Free(variable)), binds=variable)
    return Template(symbol, variable, ". ", body, level=Level.BINDER)
