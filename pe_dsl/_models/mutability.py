"""Finds out, from types and terms, where a run may meet mutable Python objects.

The engines need this for two reasons. A read of a mutable object must not be moved earlier, or be
shared between several uses. And a run that forks must give each path its own objects.
"""

from __future__ import annotations

import enum
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from pe_dsl._forms.python.steps import Step, step_of
from pe_dsl._heap.graphs import Graph, above, below
from pe_dsl._heap.layouts import Kept
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import AWAIT, INTRINSIC, Builtin, Literal, Operation, Primitive
from pe_dsl._kernel.substitution import replace
from pe_dsl._kernel.terms import App, Constant, Definition, Program, Term, TypeApp, Var, children
from pe_dsl._kernel.types import BaseType, Type, signature, unbang
from pe_dsl._models.cursors import IN_ANY
from pe_dsl._support.traversal import postorder


class PureFunction(partial[Any], Kept):
    """The function of a `prim`, as a value. A `prim` is pure, so every path may share it."""

    __slots__ = ()


_IMMUTABLE = frozenset(
    [int, bool, float, complex, str, bytes, type(None), range, Fraction, PureFunction]
)
_PLAIN = (list, tuple, dict, set, frozenset)


def may_change(ty: Type) -> bool:
    """Whether a value of this type may be, or hold, a mutable Python object."""
    if type(ty) is BaseType:
        classes = ty.as_is or (ty.cls,)
        return not all(cls in _IMMUTABLE or isinstance(cls, enum.EnumType) for cls in classes)
    return any(type(part) is BaseType and may_change(part) for part in postorder(ty, _parts))


def may_mutate(step: Step, ty: Type) -> bool:
    """Whether a step at this type may change an object, or give a new one that can be changed.

    A new object counts because two paths must not return the same one. Of the steps of a `for`,
    only the start counts, since it may be given an iterator, which the loop then uses up.
    """
    if step.once is not None and step is not IN_ANY[0]:
        return False
    parameters, result = signature(ty, step.arity)
    if any(may_change(each) or each._free for each in parameters):
        return True
    return may_change(unbang(result) or result) and step.summary.makes


def brings_objects(constant: Constant) -> bool:
    """True if this constant may make a mutable object, or bring one into the computation."""
    meaning, ty = constant.meaning, constant.type
    if isinstance(meaning, Literal):
        return may_change(ty) and not _is_immutable(meaning.value)
    if (step := step_of(meaning)) is not None:
        return step.once is None and step.summary.makes
    if isinstance(meaning, Operation):
        result = unbang(signature(ty, meaning.arity)[1]) or ty
        return meaning == AWAIT or (meaning.declaration != INTRINSIC and may_change(result))
    if isinstance(meaning, Primitive):
        return meaning.name != "checked" and may_change(signature(ty, meaning.arity)[1])
    return isinstance(meaning, Builtin) and meaning.name in ("list", "dict", "hold")


def _is_immutable(value: object) -> bool:
    if type(value) is tuple:
        return _IMMUTABLE.issuperset(map(type, value))
    return type(value) in _IMMUTABLE


def _parts(ty: Type) -> Sequence[Type]:
    return ty._parts


def volatile(nodes: Sequence[Term]) -> set[int]:
    """Finds the nodes that read a mutable object, and so must be evaluated anew at each use.

    `nodes` must list children before their parents. The result is a set of `id`s.
    """
    found = {id(node) for node in nodes if type(node) is Constant and _reads(node)}
    for node in nodes if found else ():
        calls_unknown = type(node) is App and type(node.function) is Var
        inherits = not isinstance(node, Definition) and any(id(c) in found for c in children(node))
        if calls_unknown or inherits:
            found.add(id(node))
    return found


def _reads(constant: Constant) -> bool:
    meaning = constant.meaning
    if isinstance(meaning, Primitive) or (isinstance(meaning, Builtin) and meaning.template):
        return any(map(may_change, signature(constant.type, meaning.arity)[0]))
    return False


def mutable_literals(nodes: Iterable[Term]) -> list[Any]:
    """The objects in a term that a program may change."""
    found = [node for node in nodes if type(node) is Constant and type(node.meaning) is Literal]
    values = [node.meaning.value for node in found if may_change(node.type)]  # type: ignore[union-attr]
    return [*{id(value): value for value in values if type(value) not in _IMMUTABLE}.values()]


class Receiver(NamedTuple):
    """The parameter that an object is passed to.

    `place` is the parameter's position. `author` is the author of the program that is called, or
    `None` if the function is not a program.
    """

    author: Any
    place: int

    def escaping(self) -> Iterable[str]:
        """Lists the parts of the object that the function may change or pass on.

        Each part is named by a path, as in `_programs/reading`. The empty path is the whole object.
        """
        return self.author.escaping(self.place) if hasattr(self.author, "escaping") else [""]


def only_read(graph: Graph, uses: Iterable[tuple[object, Receiver]]) -> set[int]:
    """The keys of the given objects that no path can change, so that all paths may share them.

    `graph` has the objects that a run is given, and `uses` must list every use of them.
    """
    escaping = {key for key, node in graph.items() if type(node.value) not in _PLAIN}
    for argument, to in uses:
        for path in to.escaping() if id(argument) in graph else ():
            parts: list[Any] = [argument]
            for way in path:
                parts = [
                    part
                    for whole in parts
                    if type(whole) in _PLAIN
                    for part in (whole.values() if way == "v" and type(whole) is dict else whole)
                ]
            escaping.update(map(id, parts))
    changing = [key for key in below(graph, escaping) if graph[key].layout.is_mutable]
    return graph.keys() - above(graph, changing)


def receiver(function: Term) -> Receiver:
    """The parameter of a function that its next argument goes to."""
    place = 0
    while type(function) in (App, TypeApp, Definition):
        place += type(function) is App
        function = children(function)[0]
    return Receiver(function.author if type(function) is Program else None, place)


def receivers(nodes: Iterable[Term], objects: Sequence[Any]) -> list[tuple[Any, Receiver]]:
    """Each use of these literals, with the parameter that it is given to."""
    wanted, found = {*map(id, objects)}, []
    for node in nodes if objects else ():
        for child in children(node):
            meaning = child.meaning if type(child) is Constant else None
            if type(meaning) is Literal and id(meaning.value) in wanted:
                is_given = type(node) is App and child is node.argument
                to = receiver(children(node)[0]) if is_given else Receiver(None, 0)
                found.append((meaning.value, to))
    return found


def literals_in(term: Term) -> list[Any]:
    """The mutable objects in a term, outside the definitions that it mentions."""
    return mutable_literals(
        postorder(term, lambda t: () if isinstance(t, Definition) else children(t))
    )


def with_literals(term: Term, values: Sequence[object]) -> Term:
    """The term with these values in place of the objects that `literals_in` lists."""
    new = dict(zip(map(id, literals_in(term)), values, strict=True))

    def changed(node: Term) -> Term | None:
        meaning = node.meaning if type(node) is Constant else None
        is_changed = (
            type(meaning) is Literal
            and new.get(id(meaning.value), meaning.value) is not meaning.value
        )
        return rules.constant(Literal(new[id(meaning.value)]), node.type) if is_changed else None  # type: ignore[union-attr]

    return replace(term, changed)
