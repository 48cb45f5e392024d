"""One `async def`, analysed: its core, its variables, and the names around it."""

from __future__ import annotations

import ast
import builtins
from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from types import CellType, FunctionType
from typing import Any, NamedTuple

from pe_dsl._errors import PETypeError
from pe_dsl._models.tracing import Style
from pe_dsl._programs import core, source
from pe_dsl._programs.lowering import lower
from pe_dsl._programs.ownership import Owned
from pe_dsl._programs.scopes import Names, parameters_of
from pe_dsl._programs.variables import Variables, inspects
from pe_dsl._source import Site

MISSING: Any = object()


class Assumption(NamedTuple):
    """A term is right for as long as `get(key, MISSING)` is this `value`."""

    get: Callable[[Any, Any], Any]
    key: Any
    value: object


def contents(cell: CellType, default: object) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return default


@dataclass(frozen=True)
class Surroundings:
    """`cells` are those of the plain functions around it, and `text` is the whole file."""

    file: str
    qualname: str
    globals: dict[str, Any]
    cells: Mapping[str, CellType]
    flags: int
    text: Callable[[], str]

    @classmethod
    def of(cls, function: FunctionType) -> Surroundings:
        code = function.__code__
        cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
        text = lambda: source.whole_text(function)  # noqa: E731
        return cls(
            code.co_filename, code.co_qualname, function.__globals__, cells, code.co_flags, text
        )

    def within(self, name: str) -> Surroundings:
        return replace(self, qualname=f"{self.qualname}.<locals>.{name}")

    @cached_property
    def rebound(self) -> Set[str]:
        return source.rebound_names(self.text())

    @cached_property
    def assigned(self) -> Set[str]:
        return source.assigned_attributes(self.text())

    def names(self) -> Mapping[str, Any]:
        """What an annotation can mention."""
        values = {name: contents(cell, MISSING) for name, cell in self.cells.items()}
        return ChainMap({n: v for n, v in values.items() if v is not MISSING}, self.globals)

    def look_up(self, name: str) -> list[Assumption]:
        """How a name that is not local comes to its present value, which is that of the last."""
        if name in self.cells:
            return [Assumption(contents, self.cells[name], contents(self.cells[name], MISSING))]
        found = [Assumption(self.globals.get, name, self.globals.get(name, MISSING))]
        if found[0].value is MISSING and name in vars(builtins):
            found.append(Assumption(vars(builtins).get, name, vars(builtins)[name]))
        return found


class Function:
    """It has the `inherited` variables of a program around it. Some of those are in cells.

    If it `takes_cells`, they are its first parameters.
    """

    def __init__(
        self,
        tree: ast.AsyncFunctionDef,
        around: Surroundings,
        style: Style,
        inherited: Mapping[str, bool] | None = None,
        takes_cells: bool = False,
    ) -> None:
        self.around = around
        self.names = names = Names(tree.body)
        self.parameters = [parameter.arg for parameter in parameters_of(tree.args)]
        self.tree = tree
        if not {"super", "locals", "vars", "dir"}.isdisjoint(names.loads):
            self.names = names = Names(_without_frames(tree, self.parameters[:1]).body)
        self.parameters += [core.EMIT] * names.yields
        own = {*self.parameters, *names.stores} - names.nonlocals
        self.inherited = {name: it for name, it in (inherited or {}).items() if name not in own}
        self.style = style
        self.shows_frames = style is Style.TRACED or inspects(tree, names)
        self._sites: dict[int, Site] = {}
        copies = style is Style.MERGING and not self.shows_frames
        owned = self.owned if copies else None
        self.body = lower(tree, names, self._is_fixed, self.refusal, self.shows_frames, owned)
        self.variables = variables = Variables(tree, names, self.parameters, self.body)
        cells = {name for name, is_cell in self.inherited.items() if is_cell}
        self.locals = variables.locals | self.inherited.keys()
        self.cells = variables.cells | cells
        self.shared = variables.shared | cells
        self.given_cells = [*self.inherited] if takes_cells else []
        self.parameters = [*self.given_cells, *self.parameters]

    @cached_property
    def owned(self) -> Owned:
        def callee(name: str) -> object:
            is_free = name not in self.names.stores and name not in self.parameters
            return self.around.look_up(name)[-1].value if is_free else None

        return Owned(self.tree, self.names, callee)

    def _is_fixed(self, name: str) -> bool:
        stores = self.names.stores[name] + (name in self.parameters)
        return stores <= 1 and name not in self.around.rebound

    def site(self, node: Any) -> Site:
        if node.lineno not in self._sites:
            self._sites[node.lineno] = Site(
                self.around.file, node.lineno, None, self.around.qualname
            )
        return self._sites[node.lineno]

    def refusal(self, node: ast.AST, what: str, *cure: str) -> PETypeError:
        return PETypeError._at(f"a program cannot have {what}", *cure, site=self.site(node))

    def may_be_replaced(self, node: ast.expr) -> bool:
        """Whether the run itself may put another program in the place that this names."""
        patches = "patch" in self.names.loads or "patch" in self.names.attributes
        return patches or (isinstance(node, ast.Attribute) and node.attr in self.around.assigned)

    def is_outer_cell(self, name: str) -> bool:
        return name in self.around.cells and name not in self.names.globals


def _without_frames(tree: ast.AsyncFunctionDef, first: list[str]) -> ast.AsyncFunctionDef:
    """`super()` is given its arguments, and `locals()` is rid of the library's."""
    pending: list[ast.AST] = [*tree.body]
    for node in pending:
        match node:
            case ast.Call(ast.Name("super"), []) if first:
                node.args = [core.At(node).name(name) for name in ("__class__", *first)]
            case ast.Call(ast.Name("locals" | "vars" | "dir"), []):
                node.func, node.args = core.At(node).name(".users"), [core.changed(node)]
                continue
        if not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            pending += ast.iter_child_nodes(node)
    return tree


def hold(assumptions: Sequence[Assumption]) -> bool:
    for get, key, value in assumptions:  # noqa: SIM110  (each call of a program asks)
        if get(key, MISSING) is not value:
            return False
    return True
