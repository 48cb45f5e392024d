"""Finds the traits of the objects that a program is given, such as a patcher or a logger.

A program's text does not say what `patcher.setattr(…)` or `self.log.info(…)` does, but its
arguments do. So a call from outside any run looks at each dotted name that starts at a parameter,
and follows the arguments into the programs that they are passed to. What it finds is added to the
function's `Surroundings`, for good, and the program is translated again.

The alternative was a variant of the term for each class of argument. That would multiply the terms
of every program, for the sake of traits that few arguments have.
"""

from __future__ import annotations

import ast
from collections.abc import Mapping, Sequence
from types import FunctionType, MethodType

from pe_dsl._kernel.terms import Program, Term
from pe_dsl._programs.analysis.functions import Function
from pe_dsl._programs.source.names import dotted
from pe_dsl._programs.source.traits import MISSING, Trait, TraitFinder, Traits, attribute_of
from pe_dsl._programs.translation.term_cache import ProgramAuthor
from pe_dsl._support import bytecode

_NOTED = frozenset([Trait.FRAMES, Trait.LIFETIMES, Trait.RESOURCE, Trait.REBINDS])
_DATA = frozenset(map(id, (int, float, str, bytes, bool, type(None), tuple, list, dict, set)))

_MOST_KINDS = 64
"""How many kinds of call a program remembers. Each mock has a class of its own, so there is no end
to them."""


def look_at_arguments(author: ProgramAuthor, values: Sequence[object]) -> None:
    """Notes the traits of these arguments, unless the program has had some of the same kinds."""
    for value in values:
        if id(type(value)) not in _DATA:
            break
    else:
        return
    pending = [(author, values)]
    visited: set[tuple[ProgramAuthor, tuple[int, ...]]] = set()
    for callee, given in pending:
        kinds = tuple(map(_kind, given))
        if (callee, kinds) in visited or (not visited and kinds in callee.kinds_of_call):
            continue
        visited.add((callee, kinds))
        if len(callee.kinds_of_call) >= _MOST_KINDS:
            callee.kinds_of_call.clear()
        callee.kinds_of_call.add(kinds)
        if (function := callee.analysed()) is not None:
            named = dict(zip(function.parameters, given, strict=False))
            pending += _calls_of_programs(function, named)
            if _note(function, named):
                for caller, _ in visited:  # their terms may hold the callee's
                    caller.drop_terms()


def _kind(value: object) -> int:
    if type(value) is MethodType:
        value = value.__func__
    if type(value) is FunctionType:
        return id(value.__code__)
    return id(value if issubclass(type(value), type) else type(value))


def _value(node: ast.expr, named: Mapping[str, object]) -> object:
    name, *attributes = dotted(node) or [""]
    value = named.get(name, MISSING)
    for attribute in attributes:
        value = MISSING if value is MISSING else attribute_of(value, attribute)
    return value


def _note(function: Function, named: Mapping[str, object]) -> bool:
    """Adds the traits of what the function calls or enters, and says whether any is new."""
    around, is_new = function.around, False
    finder = TraitFinder(around.function)
    used = [call.func for call in function.names.calls]
    used += [it.context_expr for it in ast.walk(function.tree) if isinstance(it, ast.withitem)]
    for node in used:
        known = around.given.get(path := dotted(node), frozenset())
        if (found := _traits(finder, _value(node, named))) - known:
            around.given[path], is_new = known | found, True
    return is_new


def _traits(finder: TraitFinder, value: object) -> Traits:
    """A library's object is judged as a whole, but the user's only by the method that is called."""
    if value is MISSING or issubclass(type(value), Term):
        return frozenset()
    function = value.__func__ if type(value) is MethodType else value
    if type(function) is FunctionType and bytecode.is_a_guarded_generator(function.__code__):
        return finder.traits(function) & _NOTED | {Trait.RESOURCE}
    if type(value) is MethodType and not finder.is_of_an_installed_class(value.__self__):
        value = value.__func__
    return finder.traits(value) & _NOTED


def _calls_of_programs(
    function: Function, named: Mapping[str, object]
) -> list[tuple[ProgramAuthor, Sequence[object]]]:
    """The programs that the function passes its arguments on to, with what each one gets."""
    found: list[tuple[ProgramAuthor, Sequence[object]]] = []
    for call in function.names.calls:
        callee, values = _value(call.func, named), [_value(each, named) for each in call.args]
        if callee is MISSING:
            callee = function.around.stands_for(call.func)
        elif isinstance(call.func, ast.Attribute):
            values.insert(0, _value(call.func.value, named))
        if type(callee) is Program and isinstance(author := callee.author, ProgramAuthor):
            by_name = {each.arg: _value(each.value, named) for each in call.keywords}
            values += [by_name.get(name, MISSING) for name in author.parameters[len(values) :]]
            if any(value is not MISSING for value in values):
                found.append((author, values))
    return found
