"""Pickles terms and types.

A term is saved as a flat list of calls to the kernel's rules, each of which refers to the results
of earlier ones. Loading replays the calls, so the kernel checks the term again, and shared subterms
stay shared. Pickle's default, to save each node's fields, would recurse on the depth of the term
and would bypass the kernel.
"""

from __future__ import annotations

import io
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

from pe_dsl._kernel import rules, scope, terms, types
from pe_dsl._kernel.constants import Axiom, Literal, Operation, Primitive
from pe_dsl._kernel.terms import Term, TermVariable, Usage
from pe_dsl._kernel.types import Type, TypeVariable
from pe_dsl._support.errors import PETypeError, ScopeError, describe
from pe_dsl._support.source import Site
from pe_dsl._support.traversal import Recursion, trampoline

_STANDARD = {ty.cls: ty for ty in (types.INT, types.BOOL, types.STR, types.FLOAT, types.UNIT)}

_SavedCall: TypeAlias = tuple[Callable[..., object], list[int], tuple[object, ...]]
"""A `_NodeRecipe` whose parts are replaced by the indices of the earlier calls that make them."""


class _NodeRecipe(NamedTuple):
    """How to rebuild a node: call `make(*parts, *data)`.

    The parts are nodes with recipes of their own. The data is left for pickle to save.
    """

    make: Callable[..., object]
    parts: Sequence[object] = ()
    data: tuple[object, ...] = ()


def _term_recipe(term: Term) -> _NodeRecipe:
    match term:
        case terms.App(function, argument, site):
            return _NodeRecipe(rules.apply, (function, argument), (site,))
        case terms.Var(variable):
            return _NodeRecipe(rules.use, (variable,))
        # A variable is made before its body, so an inner one is newer, as `scope` requires.
        case terms.Abs(variable, body):
            return _NodeRecipe(rules.abstract, (variable, body))
        case terms.TypeAbs(bound, body):
            return _NodeRecipe(rules.generalise, (bound, body))
        case terms.TypeApp(function, ty):
            return _NodeRecipe(rules.specialise, (function, ty))
        case terms.If():
            return _NodeRecipe(rules.branch, terms.children(term))
        case terms.Program(author=author):
            return _NodeRecipe(_program, (), (author, *vars(term).get("_key", ())[:1]))
        case terms.Definition(name, body, linear_if):
            return _NodeRecipe(_definition, (body,), (name, linear_if))
        case terms.Constant(Axiom() as which):
            return _NodeRecipe(rules.axiom, (), (which,))
    assert isinstance(term, terms.Constant)
    return _NodeRecipe(rules.constant, (term.meaning, term.type))


def _type_recipe(ty: Type) -> _NodeRecipe:
    match ty:
        case types.BaseType(cls, as_is):
            return (
                _NodeRecipe(types.BaseType, (), (cls, as_is))
                if as_is
                else _NodeRecipe(_base, (), (cls,))
            )
        case types.TupleType(items):
            return _NodeRecipe(_tuple_type, items)
        case types.Free(variable):
            return _NodeRecipe(types.Free, (variable,))
        case types.Lolli(domain, codomain, commutative):
            return _NodeRecipe(types.Lolli, (domain, codomain), (commutative,))
        case types.Quantified(computation, body, name):
            return _NodeRecipe(_quantified, (body,), (computation, name))
        case types.Bound(index, computation):
            return _NodeRecipe(types.Bound, (), (index, computation))
        case types.CarrierType(algebra):
            return _NodeRecipe(types.CarrierType, (), (algebra,))
    return _NodeRecipe(type(ty), ty._parts)


def _recipe(node: object) -> _NodeRecipe:
    if isinstance(node, Term):
        return _term_recipe(node)
    if isinstance(node, Type):
        return _type_recipe(node)
    if isinstance(node, TermVariable):
        return _NodeRecipe(_term_variable, (node.type,), (node.name, node.site, node.usage))
    if isinstance(node, TypeVariable):
        return _NodeRecipe(TypeVariable, (), (node.name, node.site, node.computation))
    # A literal's tuples can nest as deep as a term, and pickle would recurse into them.
    if isinstance(node, Literal):
        return _NodeRecipe(Literal, (node.value,))
    if type(node) is tuple and tuple in map(type, node):
        return _NodeRecipe(_tuple, node)
    return _NodeRecipe(_same, (), (node,))


def _definition(body: Term, name: str, linear_if: Operation | None) -> Term:
    return rules.define(name, body, linear_if)


def _program(author: Any, variant: object = ()) -> Term:
    """A program comes back as the object that its name has, even if it has a newer term."""
    if not variant and author.first is not None:
        return author.first  # type: ignore[no-any-return]
    return author.term(variant)  # type: ignore[no-any-return]


def _base(cls: type) -> Type:
    return _STANDARD.get(cls) or types.BaseType(cls)


def _tuple_type(*items: Type) -> Type:
    return types.TupleType(items)


def _quantified(body: Type, computation: bool, name: str) -> Type:
    return types.Quantified(computation, body, name)


def _term_variable(ty: Type, name: str, site: Site, usage: Usage) -> TermVariable:
    return TermVariable(name, site, ty, usage)


def _tuple(*items: object) -> object:
    return items


def _same(value: object) -> object:
    return value


def _flatten(root: Term | Type) -> list[_SavedCall]:
    steps: list[_SavedCall] = []
    places: dict[int, int] = {}

    def visit(node: object) -> Recursion[None]:
        make, parts, data = _recipe(node)
        for part in parts:
            if id(part) not in places:
                yield visit(part)
        if isinstance(node, Primitive):
            _require_picklable(node)
        places[id(node)] = len(steps)
        steps.append((make, [places[id(part)] for part in parts], data))

    trampoline(visit(root))
    return steps


def _rebuild(steps: list[_SavedCall]) -> object:
    made: list[object] = []
    for make, parts, data in steps:
        made.append(make(*[made[place] for place in parts], *data))
    return made[-1]


def _require_picklable(primitive: Primitive) -> None:
    """Raises an error that names the `prim` if its function cannot be pickled.

    Pickle's own error about a lambda would not say which `prim` holds it.
    """
    import pickle

    class DryRun(pickle.Pickler):
        def persistent_id(self, value: object) -> str | None:
            return "checked in its turn" if isinstance(value, Term | Type) else None

    try:
        DryRun(io.BytesIO()).dump(primitive.function)
    except Exception as error:
        # cloudpickle and dill can pickle lambdas, and we cannot tell which pickler is running.
        if not any(name.rpartition(".")[2] in ("cloudpickle", "dill") for name in [*sys.modules]):
            raise PETypeError._at(
                f"a term has a `prim` that cannot be pickled: {describe(primitive.function)}",
                "Pickle saves a function by name: define it with `def` at the top of a module.",
                site=primitive.site,
            ) from error


def reduced(root: Term | Type) -> tuple[Callable[..., object], tuple[object, ...]]:
    """The result of `__reduce__` for a closed term or type."""
    if (variable := scope.newest(root._free)) is not None:
        what = "term" if isinstance(root, Term) else "type"
        raise ScopeError._at(
            f"a {what} with the free variable `{variable.name}` cannot be pickled",
            f"It was bound at {variable.site.quote()}",
            f"A variable has a meaning only inside its binder: pickle the whole {what}.",
        )
    return _rebuild, (_flatten(root),)
