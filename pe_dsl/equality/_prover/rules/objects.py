"""Finds the terms on which the rules must not be used, because Python would see the difference.

The rules treat data as mathematical values: a pure expression may be copied, dropped or evaluated
later, and equal literals are one value. Python's objects have an identity, may change, and may
belong to a subclass with operators of its own. Each function here looks for terms in which that
would show, and gives the reason in words for the user.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations

from pe_dsl._forms.python.steps import step_of
from pe_dsl._kernel.constants import Builtin, Literal, Operation, Primitive
from pe_dsl._kernel.terms import Constant, Definition, Term, TypeAbs, TypeApp, children
from pe_dsl._kernel.types import (
    BOOL,
    INT,
    STR,
    BaseType,
    SeqType,
    TupleType,
    Type,
    is_as_is,
    signature,
)
from pe_dsl._models.mutability import may_change, mutable_literals
from pe_dsl._printing.sources import function_of
from pe_dsl._support.traversal import postorder
from pe_dsl.equality._constants import indistinguishable, is_type_check
from pe_dsl.equality._laws import builtin_name, projected_place, spine
from pe_dsl.equality._prover.rules.theory import Theory, nodes_of, outside_loops

_READERS = ("==", "!=", "<", "<=", ">", ">=", "contains", "to_str")
_MAKERS = ("list", "dict")

_EQUALITY = ("__eq__", "__ne__")
_ORDER = ("__lt__", "__le__", "__gt__", "__ge__")
_METHODS = {
    "+": ("__add__", "__radd__", "__pos__"),
    "-": ("__sub__", "__rsub__", "__neg__"),
    "*": ("__mul__", "__rmul__"),
    "**": ("__pow__", "__rpow__"),
    "==": _EQUALITY,
    "!=": (*_EQUALITY, "__bool__", "__len__"),  # a program's `if x` is this operator too
    **dict.fromkeys(["<", "<=", ">", ">="], _ORDER),
}
"""For each operator that the rules have laws for, the methods that Python may call for it."""


def confuses_objects(terms: Sequence[Term]) -> bool:
    """Whether Python is given two equal objects that it can tell apart, as the rules cannot."""
    nodes = nodes_of(terms)
    objects = [*_mutable_parts(mutable_literals(nodes))]
    if _tests_identity(nodes):
        objects += [value for value in _literals(nodes) if type(value) is not bool]
    distinct = {id(value): value for value in objects}.values()
    if len(distinct) < 2 or not Theory.of(terms).calls_python:
        return False
    return any(indistinguishable(*pair) for pair in combinations(distinct, 2))


def _mutable_parts(values: list[object]) -> Iterator[object]:
    while values:
        if type(value := values.pop()) in (tuple, frozenset):
            values += value  # type: ignore[arg-type]
        elif may_change(BaseType(type(value))):
            yield value


def _literals(nodes: Sequence[Term]) -> list[object]:
    meanings = [node.meaning for node in nodes if isinstance(node, Constant)]
    return [meaning.value for meaning in meanings if isinstance(meaning, Literal)]


def hazard(terms: Sequence[Term]) -> str | None:
    """The reason why not even β may be used on these terms, or `None` if β is safe."""
    if not Theory.of(terms).calls_python:
        return None
    nodes = nodes_of(terms)
    if any(map(_reads, nodes)) or _lists_early(terms, nodes):
        return "Python may change an object that a pure function reads"
    if any(builtin_name(node) in _MAKERS for node in nodes):
        return "Python may change a list or a dict that a pure function makes"
    if _tests_identity(nodes) and any(map(_makes_an_object, nodes)):
        return "`is` or `id` may tell whether a value was computed once or twice"
    if any(node.type._commutative for node in nodes):
        return "Python may see the order of effects, which `pe_dsl.linear` leaves open"
    return None


def _tests_identity(nodes: Sequence[Term]) -> bool:
    steps = [step_of(node.meaning) for node in nodes if isinstance(node, Constant)]
    return any(step is not None and step.summary.compares_identity for step in steps)


def _makes_an_object(node: Term) -> bool:
    """Whether the node is a pure builtin that may give a new object each time it is evaluated."""
    if not (isinstance(node, Constant) and isinstance(node.meaning, Builtin)):
        return False
    passes_on = node.meaning.name == "same" or projected_place(node) is not None
    return not passes_on and signature(node.type, node.meaning.arity)[1] != BOOL


def _reads(node: Term) -> bool:
    """Whether the node is a pure function that looks inside an object that may change."""
    if is_type_check(node):
        return _check_copies(signature(node.type, 1)[1])
    match node:
        case Constant(Primitive(arity=arity, site=site)) if site is not None:
            pass
        case Constant(Builtin(name, arity)) if name in _READERS:
            pass
        case _:
            return False
    return any(map(may_change, signature(node.type, arity)[0]))


def _check_copies(ty: Type) -> bool:
    """Whether a check at this type may turn a list into a tuple. Other checks read only classes."""
    return any(
        isinstance(part, SeqType) or (isinstance(part, TupleType) and not is_as_is(part))
        for part in postorder(ty, lambda part: part._parts)
    )


def _lists_early(terms: Sequence[Term], nodes: list[Term]) -> bool:
    """Whether the elements of a Python container are read, and could change before they are used.

    The one safe use is as the direct argument of an operation, as in `choose(options)`.
    """
    taking = {id(node) for node in nodes if builtin_name(spine(node)[0]) == "elements"}

    def elsewhere(node: Term) -> Sequence[Term]:
        if type(node) is TypeApp:
            head, arguments = spine(node.function)
            if _is_operation(head):
                return [
                    part
                    for it in arguments
                    for part in (children(it)[1:] if id(it) in taking else [it])
                ]
        return outside_loops(node)

    return bool(taking) and any(
        id(node) in taking for term in terms for node in postorder(term, elsewhere)
    )


def _is_operation(term: Term) -> bool:
    while isinstance(term, (Definition, TypeAbs, TypeApp)):
        [term] = children(term)
    return isinstance(term, Constant) and isinstance(term.meaning, Operation)


def overridden_operator(terms: Sequence[Term]) -> str | None:
    """The reason why the laws of `int` or `str` may not be used on these terms, if there is one.

    Those laws assume that a subclass keeps the built-in operators, and a proof about programs says
    so. No proof is given where that is visibly false: a literal belongs to a subclass that
    overrides an operator in the terms, or a program's module or closure holds such a subclass.
    """
    nodes = nodes_of(terms)
    in_sight = {it if issubclass(type(it), type) else type(it): 0 for it in _in_sight(nodes)}
    for base, symbol in operators_in(terms):
        for cls in in_sight:
            if isinstance(cls, type) and issubclass(cls, base) and _overrides(cls, base, symbol):
                return f"`{cls.__name__}` is a kind of `{base.__name__}` with its own `{symbol}`"
    return None


def operators_in(terms: Sequence[Term]) -> list[tuple[type, str]]:
    """Each operator of `int` or `str` that the terms use, and that the rules have laws for."""
    used = [
        (ty.cls, builtin_name(node))
        for node in nodes_of(terms)
        for ty in (INT, STR)
        if builtin_name(node) in _METHODS and node.type._parts[0] == ty
    ]
    return [*dict.fromkeys(used)]


def _in_sight(nodes: Sequence[Term]) -> Iterator[object]:
    """The literals of the terms, and the values of the globals and closures of their programs."""
    for value in (pending := _literals(nodes)):  # which grows on the way
        pending += value if type(value) is tuple else ()
        yield value
    functions = [function for node in nodes if (function := function_of(node)) is not None]
    for names in {id(it.__globals__): it.__globals__ for it in functions}.values():
        yield from [*names.values()]
    for cell in [cell for function in functions for cell in function.__closure__ or ()]:
        with suppress(ValueError):  # the cell is empty
            yield cell.cell_contents


def _overrides(cls: type, base: type, symbol: str) -> bool:
    return any(getattr(cls, it, None) is not getattr(base, it, None) for it in _METHODS[symbol])
