"""The typing rules for Python's operators on terms, and the builtins that they apply."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from pe_dsl._forms.calculus.literals import as_alike, as_term, call, expect, widened
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import Builtin
from pe_dsl._kernel.data import NATIVE, is_data, plain_class, to_plain
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import BOOL, FLOAT, INT, STR, BaseType, SeqType, TupleType, Type
from pe_dsl._support.errors import PETypeError, wording
from pe_dsl._support.numerals import abbreviated
from pe_dsl._support.source import user_site
from pe_dsl._support.traversal import postorder

_TOWER = (int, Fraction, float)  # an operation on two numbers has the later of their types
_ARITHMETIC = ("+", "-", "*", "/", "//", "%", "**")
_BITWISE = ("&", "|", "^", "<<", ">>")
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_SELF_TYPED = (Term, int, float, str, Fraction)


def _rank(ty: Type) -> int | None:
    return _TOWER.index(ty.cls) if isinstance(ty, BaseType) and ty.cls in _TOWER else None


def _power(base: Any, exponent: Any) -> Any:
    inverse = isinstance(base, int) and isinstance(exponent, int) and exponent < 0 and base != 0
    if inverse or isinstance(result := base**exponent, complex):
        power = f"{abbreviated(base)} ** {abbreviated(exponent)}"
        raise ValueError(f"{power} leaves the type of its operands")
    return result


def _infix(symbol: str, result: Type, left: Term, right: Term) -> Term:
    if symbol == "**":
        return call(Builtin(symbol, 2, "{f}({0}, {1})", _power, user_site()), result, left, right)
    return call(Builtin(symbol, 2, f"{{0}} {symbol} {{1}}", None, user_site()), result, left, right)


def _on_integers(symbol: str, result: Type) -> Term:
    builtin = Builtin(symbol, 2, f"{{0}} {symbol} {{1}}")
    return rules.constant(builtin, types.arrows([INT, INT], result))


# These cannot raise, so they need no site and all their uses share one constant.
_TOTAL = {symbol: _on_integers(symbol, INT) for symbol in "+-*&|^"} | {
    symbol: _on_integers(symbol, BOOL) for symbol in _COMPARISONS
}


def _operands(symbol: str, left: object, right: object) -> tuple[Term, Term]:
    """Converts both operands to terms.

    A Python number or string keeps its own type, so that `n + 0.5` is mixed arithmetic. A Python
    list or tuple takes the type of the other operand, so that `xs + []` works, except in `[0] * n`.
    """
    role = f"each operand of `{symbol}`"
    if symbol == "*" or (isinstance(left, _SELF_TYPED) and isinstance(right, _SELF_TYPED)):
        return as_term(left, role), as_term(right, role)
    if _is_number(left) and _is_number(right):
        return as_term(left, role), as_term(right, role)
    return as_alike(left, right, role)


def _is_number(value: object) -> bool:
    if not isinstance(value, Term):
        return plain_class(type(value)) in _TOWER
    return isinstance(value.type, BaseType) and plain_class(value.type.cls) in _TOWER


def _compares_natively(ty: Type) -> bool:
    """True if comparing values of this type always gives a `bool`.

    A user's class may return any object from `==`, as a numpy array does.
    """
    if isinstance(ty, BaseType):
        return ty.cls in NATIVE
    parts = postorder(ty, lambda part: part._parts)
    return all(part.cls in NATIVE for part in parts if isinstance(part, BaseType))


def _numeric_result(symbol: str, left: Type, right: Type) -> Type | None:
    first, second = _rank(left), _rank(right)
    if first is None or second is None or symbol not in _ARITHMETIC:
        return None
    wider = left if first >= second else right
    if symbol == "/" and wider == INT:
        return FLOAT
    if symbol == "//" and wider != FLOAT:
        return INT
    if symbol == "**" and right not in (INT, FLOAT):
        return None  # whether the result is exact would depend on the exponent's value
    return wider


def binary(symbol: str, left: object, right: object) -> Term:
    """An arithmetic, bitwise, logical, string or sequence operator."""
    a, b = _operands(symbol, left, right)
    a, b = widened(a), widened(b)
    if symbol in _TOTAL and a.type == b.type == INT:
        return rules.apply(rules.apply(_TOTAL[symbol], a), b)
    if a.type == b.type == BOOL and symbol in ("&", "|"):
        decided = as_term(symbol == "|", "")
        return rules.branch(a, b, decided) if symbol == "&" else rules.branch(a, decided, b)
    result = _numeric_result(symbol, a.type, b.type)
    if result is not None:
        return _infix(symbol, result, a, b)
    if a.type == b.type and (
        (symbol == "+" and _is_sequence(a.type))
        or (symbol in _BITWISE and a.type == INT)
        or (symbol == "^" and a.type == BOOL)
    ):
        return _infix(symbol, a.type, a, b)
    if symbol == "*" and INT in (a.type, b.type):
        repeated = b.type if a.type == INT else a.type
        if _is_sequence(repeated):
            return _infix(symbol, repeated, a, b)
    raise _undefined(symbol, a, b)


def compare(symbol: str, left: object, right: object) -> Term:
    """Builds a comparison of data.

    Values of a type variable cannot be compared, because that would break parametricity.
    """
    a, b = _operands(symbol, left, right)
    if a.type != b.type:
        a, b = widened(a), widened(b)
    if symbol in _TOTAL and a.type == b.type == INT:
        return rules.apply(rules.apply(_TOTAL[symbol], a), b)
    numbers = _rank(a.type) is not None and _rank(b.type) is not None
    if not numbers and (a.type != b.type or not is_data(a.type)):
        raise _undefined(symbol, a, b)
    if _compares_natively(a.type) and _compares_natively(b.type):
        return _infix(symbol, BOOL, a, b)
    return call(Builtin(symbol, 2, f"bool({{0}} {symbol} {{1}})", None, user_site()), BOOL, a, b)


def unary(symbol: str, operand: Term) -> Term:
    """`-`, `+`, `abs` or `~`, which is negation on `Bool`."""
    operand = widened(operand)
    if symbol == "~" and operand.type == BOOL:
        return call(Builtin("not", 1, "not {0}"), BOOL, operand)
    if _rank(operand.type) is None or (symbol == "~" and operand.type != INT):
        raise _undefined(symbol, operand)
    template = "abs({0})" if symbol == "abs" else symbol + "{0}"
    return call(Builtin(symbol, 1, template), operand.type, operand)


def subscript(term: Term, key: object) -> Term:
    """`xs[i]` and `xs[i:j:k]` on a sequence or a string, and `t[0]` on a tuple."""
    term = widened(term)
    ty = term.type
    if isinstance(ty, TupleType):
        key = key if type(key) is int else to_plain(key)
        if type(key) is not int or not -len(ty.items) <= key < len(ty.items):
            raise PETypeError._at(
                f"a tuple of type `{ty}` is indexed by a Python `int` below {len(ty.items)}",
                "The index decides the type, so it must be known now. `SeqOf` allows any index.",
            )
        place = key % len(ty.items)
        return call(Builtin(f"item{place}", 1, f"{{0}}[{place}]"), ty.items[place], term)
    if not _is_sequence(ty):
        raise _undefined("[…]", term)
    if isinstance(key, slice):
        bounds = [
            as_term(None, "") if bound is None else expect(bound, INT, "each bound of a slice")
            for bound in (key.start, key.stop, key.step)
        ]
        return call(Builtin("slice", 4, "{0}[{1}:{2}:{3}]", None, user_site()), ty, term, *bounds)
    element = ty.element if isinstance(ty, SeqType) else STR
    index = Builtin("index", 2, "{0}[{1}]", None, user_site())
    return call(index, element, term, expect(key, INT, "an index"))


def _is_sequence(ty: Type) -> bool:
    return isinstance(ty, SeqType) or ty == STR


NOT_DEFINED = "is not defined on"
"""The words in every error for an operator that terms of some type lack."""


def _undefined(symbol: str, *operands: Term) -> PETypeError:
    tys = [operand.type for operand in operands]
    if any(types.unbang(ty) is not None for ty in tys):
        cure = f"Run the computation first, with {wording.running}, and use its result."
    elif any(isinstance(ty, types.Free) for ty in tys):
        cure = "A type variable may be any type, so take the operator as a parameter, with `lam`."
    elif STR in tys and symbol in ("+", "%"):
        cure = "`to_str(x)` makes a value a string."
    else:
        cure = "`prim` brings in any Python function at the types that you give it."
    if symbol in ("==", "!=") and not all(map(is_data, tys)):
        cure += " To compare terms as programs, see `pe_dsl.equality`."
    listed = " and ".join(f"`{ty}`" for ty in tys)
    return PETypeError._at(f"`{symbol}` {NOT_DEFINED} {listed}", cure)
