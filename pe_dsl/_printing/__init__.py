"""Types and terms in the paper's notation."""

from pe_dsl._extension import extends
from pe_dsl._kernel import types as t
from pe_dsl._kernel.types import Type


def _show(ty: Type, names: tuple[str, ...], level: int) -> str:
    if (result := t.unbang(ty)) is not None:
        return "!" + _show(result, names, 2)
    match ty:
        case t.BaseType(cls):
            return "Unit" if ty == t.UNIT else cls.__name__[0].upper() + cls.__name__[1:]
        case t.Free(variable):
            return variable.name + "\u0332" * variable.computation
        case t.Bound(index):
            return names[index]
        case t.TupleType(items):
            return "(" + ", ".join(_show(i, names, 0) for i in items) + ")"
        case t.SeqType(element):
            text, own = "Seq " + _show(element, names, 2), 1
        case t.Arrow(a, b) | t.Lolli(a, b):
            arrow = "→" if isinstance(ty, t.Arrow) else "⊸"
            text, own = f"{_show(a, names, 1)} {arrow} {_show(b, names, 0)}", 0
        case t.Quantified(computation, body, name):
            name += "\u0332" * computation
            text, own = f"∀{name}. {_show(body, (name, *names), 0)}", 0
        case _:
            return "Carrier"
    return f"({text})" if own < level else text


@extends(Type)
class _Printing:
    def __repr__(self: Type) -> str:  # type: ignore[misc]
        return _show(self, (), 0)
