"""Decides whether two constants are the same: literals, functions, and steps of Python.

Python's `==` will not do. It merges `1`, `True` and `1.0`, which a program can tell apart.

Two steps are compared by the code that Python has compiled for them, and by the objects that this
code is linked to. Comparing their source was turned down: `total = 0` stores to a local, a cell or
a global, depending on a declaration that may stand anywhere in the function.
"""

from __future__ import annotations

import ast
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from operator import attrgetter
from types import CodeType, FunctionType, MethodType
from typing import Any

from pe_dsl._forms.calculus.literals import _CarrierValue
from pe_dsl._forms.python.gradual import unchanged
from pe_dsl._forms.python.steps import Step, step_of
from pe_dsl._kernel.constants import Builtin, Literal, Primitive
from pe_dsl._kernel.terms import Constant
from pe_dsl._kernel.types import BaseType, TupleType, Type
from pe_dsl._support.source import FRAGMENT
from pe_dsl._support.traversal import postorder

_EXACT = (int, bool, str, bytes)
_NUMBERS = (int, float, complex, Fraction)
_WRAPPERS = (partial, MethodType, _CarrierValue)  # functions that are nothing but what they wrap

_BEHAVIOUR = attrgetter(
    *("co_code", "co_exceptiontable", "co_flags"),
    *("co_argcount", "co_posonlyargcount", "co_kwonlyargcount"),
    *("co_names", "co_varnames", "co_freevars", "co_cellvars"),
)
"""All that a code object holds, except its constants, its own name and its place in a file."""

_COMPREHENSIONS = ("<listcomp>", "<setcomp>", "<dictcomp>", "<genexpr>")


def same_constant(left: Constant, right: Constant) -> bool:
    """Whether two constants of equal types stand for the same thing. Names and sites are hints."""
    if is_type_check(left) and _conversions(left.type) != _conversions(right.type):
        return False
    match left.meaning, right.meaning:
        case Literal(a), Literal(b):
            return indistinguishable(a, b)
        case Primitive() as p, Primitive() as q:
            return p.arity == q.arity and indistinguishable(p.function, q.function)
        case Builtin() as f, Builtin() as g:
            return (f.name, f.template, f.function) == (g.name, g.template, g.function)
    if (step := step_of(left.meaning)) is not None:
        return _same_step(step, step_of(right.meaning))
    return left.meaning == right.meaning


def is_type_check(term: object) -> bool:
    """Whether the term is the function that checks a Python object against a type."""
    meaning = term.meaning if type(term) is Constant else None
    return type(meaning) is Primitive and meaning.function is unchanged


def _conversions(ty: Type) -> list[object]:
    """How a check at this type treats an object, which the equality of types ignores.

    A check at `FLOAT` turns `1` into `1.0`, and one at `INT` refuses `True`. The checks at the
    annotations `float` and `int` do neither. A strict check at a tuple type makes a plain tuple.
    """
    parts = postorder(ty._parts[-1], lambda part: part._parts)
    return [
        part.as_is
        for part in parts
        if isinstance(part, TupleType) or (isinstance(part, BaseType) and part.cls in _NUMBERS)
    ]


# Steps


def _same_step(left: Step | None, right: Step | None) -> bool:
    if left is right or left is None or right is None:
        return left is right
    return (
        (left.arity, left.results) == (right.arity, right.results)
        and ast.dump(left.tree) == ast.dump(right.tree)
        and len(left.constants) == len(right.constants)
        and all(map(_same_link, left.constants, right.constants))
        and _same_step(left.once, right.once)
    )


def _same_link(left: object, right: object) -> bool:
    """Whether two steps refer to one object here, or to equal code compiled for each of them."""
    if left is right:
        return True
    if type(left) is FunctionType and type(right) is FunctionType:
        cells = [[*map(id, function.__closure__ or ())] for function in (left, right)]
        in_one_scope = left.__globals__ is right.__globals__ and cells[0] == cells[1]
        return in_one_scope and _same_fragment(left.__code__, right.__code__)
    return type(left) is CodeType and type(right) is CodeType and _same_fragment(left, right)


def _same_fragment(left: CodeType, right: CodeType) -> bool:
    """Only code that was cut out of a program may equal other code. A user's function may not."""
    are_fragments = all(any(it is FRAGMENT for it in code.co_consts) for code in (left, right))
    return are_fragments and _same_code(left, right)


def _same_code(left: CodeType, right: CodeType) -> bool:
    def same(a: object, b: object) -> bool:
        if not (type(a) is CodeType and type(b) is CodeType):
            return indistinguishable(a, b)
        # An inner function or class carries the name of the program that defines it.
        is_anonymous = a.co_name == b.co_name and a.co_name in _COMPREHENSIONS
        return (is_anonymous or a.co_qualname == b.co_qualname) and _same_code(a, b)

    return (
        _BEHAVIOUR(left) == _BEHAVIOUR(right)
        and len(left.co_consts) == len(right.co_consts)
        and all(map(same, left.co_consts, right.co_consts))
    )


# Data


def indistinguishable(left: object, right: object) -> bool:
    """Whether two objects are equal, and are made in the same way from parts that are equal too."""
    pending = [(left, right)]
    seen: dict[tuple[int, int], object] = {}  # holds each pair, so that no `id` is reused
    while pending:
        a, b = pair = pending.pop()
        if a is b or (id(a), id(b)) in seen:
            continue
        seen[id(a), id(b)] = pair
        parts = _paired_parts(a, b) if type(a) is type(b) else None
        if parts is None:
            return False
        pending += parts
    return True


def _paired_parts(a: Any, b: Any) -> list[tuple[object, object]] | None:
    """What else must agree in two objects of one class; `None` if they differ already."""
    if type(a) in _EXACT:
        return [] if a == b else None
    if type(a) in (float, complex):  # 0.0 is not -0.0, and a NaN is itself
        return [] if repr(a) == repr(b) else None
    if type(a) in (tuple, list):
        return list(zip(a, b, strict=True)) if len(a) == len(b) else None
    try:
        if type(a) in _WRAPPERS or (a == b) is True:
            return [(_recipe(a), _recipe(b))]
    except Exception:  # a user's class may refuse `==` or pickling; it then equals itself alone
        pass
    return None


def _recipe(value: object) -> list[object]:
    """How `pickle` would make the object again."""
    return [list(part) if isinstance(part, Iterator) else part for part in value.__reduce_ex__(4)]
