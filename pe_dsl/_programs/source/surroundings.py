"""The names around a function: what each stands for, and which of them may be rebound."""

from __future__ import annotations

import ast
import builtins
import sys
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from copy import copy
from functools import cached_property
from types import CellType, FrameType, FunctionType
from typing import Any, NamedTuple

from pe_dsl._forms.python.assignments import assigned_by, assigned_in, together
from pe_dsl._programs.source.names import dotted
from pe_dsl._programs.source.traits import MISSING, TraitFinder, Traits, contents, value_of
from pe_dsl._support import bytecode
from pe_dsl._support.bytecode import Assignments, Path


class Assumption(NamedTuple):
    """A term is right for as long as `get(key, MISSING)` is this `value`."""

    get: Callable[[Any, Any], Any]
    key: Any
    value: object


def hold(assumptions: Sequence[Assumption]) -> bool:
    for get, key, value in assumptions:  # noqa: SIM110  (each call of a program asks)
        if get(key, MISSING) is not value:
            return False
    return True


def distinct(assumptions: Iterable[Assumption]) -> dict[tuple[int, object], Assumption]:
    """One assumption for each place that is read, under a key that identifies the place."""
    found: dict[tuple[int, object], Assumption] = {}
    for each in assumptions:
        holder = getattr(each.get, "__self__", None)
        found[id(holder), each.key if holder is not None else id(each.key)] = each
    return found


class Surroundings:
    """What lies outside a function. The `async def`s inside it share all this but the `qualname`.

    `cells` has the variables that the function takes from the plain functions around it.
    `given` has the traits that a dotted name which starts at a parameter has had, in any call.
    """

    def __init__(self, function: FunctionType) -> None:
        code = function.__code__
        self.function = function
        self.file = code.co_filename
        self.qualname = code.co_qualname
        self.globals = function.__globals__
        self.given: dict[Path, Traits] = {}
        self.cells: Mapping[str, CellType] = dict(
            zip(code.co_freevars, function.__closure__ or (), strict=True)
        )

    def within(self, name: str) -> Surroundings:
        inner = copy(self)
        inner.qualname = f"{self.qualname}.<locals>.{name}"
        return inner

    def names(self) -> Mapping[str, Any]:
        """What an annotation can mention."""
        values = {name: contents(cell) for name, cell in self.cells.items()}
        return ChainMap({n: v for n, v in values.items() if v is not MISSING}, self.globals)

    def look_up(self, name: str) -> list[Assumption]:
        """The look-ups by which a name that is not local gets its value. The last one has it."""
        if name in self.cells:
            return [Assumption(contents, self.cells[name], contents(self.cells[name]))]
        found = [Assumption(self.globals.get, name, self.globals.get(name, MISSING))]
        if found[0].value is MISSING and name in vars(builtins):
            found.append(Assumption(vars(builtins).get, name, vars(builtins)[name]))
        return found

    def stands_for(self, node: ast.AST) -> Any:
        """The object that a dotted name has at present; `MISSING` if it is a variable's, say."""
        path = dotted(node)
        return value_of(self.function, path) if path and path[0] not in self._variables else MISSING

    def own_traits(self) -> Traits:
        """The traits of the whole function, with those of the arguments that it has been given."""
        return self.traits(self.function).union(*[*self.given.values()])

    def traits(self, value: object) -> Traits:
        return TraitFinder(self.function).traits(value)

    def unbound(self) -> list[Assumption]:
        """That the names which the function reads, and which have no value yet, stay so."""
        paths, imports, _, _ = bytecode.mentions(self.function.__code__)
        found = [self.look_up(name)[-1] for name in {path[0] for path in paths} - imports.keys()]
        return [each for each in found if each.value is MISSING]

    @cached_property
    def _variables(self) -> Set[str]:
        """The variables of the function and of all the scopes in it, but for imported names."""
        code = self.function.__code__
        scopes = bytecode.codes_in(code)
        names = {name for each in scopes for name in (*each.co_varnames, *each.co_cellvars)}
        return names - bytecode.mentions(code).imports.keys()

    @cached_property
    def rebound(self) -> Set[str]:
        """The names that some function of the module assigns with `global` or `nonlocal`."""
        return self._assignments.names

    @cached_property
    def assigned(self) -> Set[str]:
        """The attributes that some code of the module assigns, on whatever object."""
        return self._assignments.attributes

    @cached_property
    def _assignments(self) -> Assignments:
        running = [self.function.__code__]
        frame: FrameType | None = sys._getframe()
        while frame is not None:
            if frame.f_globals is self.globals:
                code = frame.f_code
                is_the_file = code.co_filename == self.file == self.globals.get("__file__")
                if is_the_file and code.co_name == "<module>":
                    return assigned_by(code)
                running.append(code)
            frame = frame.f_back
        return together([assigned_in(self.globals), *map(assigned_by, running)])
