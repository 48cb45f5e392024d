"""One `async def`, analysed: its lowered body, its variables, and what its calls may observe."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Mapping, Set
from functools import cached_property

from pe_dsl._models.styles import Style
from pe_dsl._programs.analysis import lifetimes
from pe_dsl._programs.analysis.variables import Variables
from pe_dsl._programs.lowering import core
from pe_dsl._programs.lowering.statements import lower
from pe_dsl._programs.source.names import Names, dotted, mark_consumed, parameters_of
from pe_dsl._programs.source.surroundings import Surroundings
from pe_dsl._programs.source.text import Untranslatable
from pe_dsl._programs.source.traits import Trait, Traits
from pe_dsl._support.source import Site
from pe_dsl._support.tracebacks import note_program


class Function:
    """Making one raises `Untranslatable` if the function holds a construct that cannot be lowered.

    `inherited` has the variables that it takes from a program around it, and whether each is in a
    cell. If it `takes_cells`, those cells are its first parameters.
    """

    def __init__(
        self,
        tree: ast.AsyncFunctionDef,
        around: Surroundings,
        style: Style,
        inherited: Mapping[str, bool] | None = None,
        takes_cells: bool = False,
    ) -> None:
        self.tree, self.around, self.style = tree, around, style
        self._sites: dict[int, Site] = {}
        self._traits: dict[int, tuple[object, Traits]] = {}
        self.parameters = [parameter.arg for parameter in parameters_of(tree.args)]
        self.names = names = self._prepared()
        note_program(around.qualname, around.function.__code__, names.yields)
        self.parameters += [core.EMIT] * names.yields
        own = {*self.parameters, *names.stores} - names.nonlocals
        self.inherited = {name: it for name, it in (inherited or {}).items() if name not in own}
        inspects = self.inspects(names)
        self.shows_frames = style.is_traced or inspects
        self.body = lower(self)
        self.held = lifetimes.held_variables(tree, names, around, style.resumes_once)
        self.released = lifetimes.released_variables(tree, names, around, style.resumes_once)
        self.variables = variables = Variables(
            tree, names, self.parameters, self.body, inspects, self.held.keys(), self.released
        )
        cells = {name for name, is_cell in self.inherited.items() if is_cell}
        self.locals = variables.locals | self.inherited.keys()
        self.cells = variables.cells | cells
        self.shared = variables.shared | cells
        self.given_cells = [*self.inherited] if takes_cells else []
        self.parameters = [*self.given_cells, *self.parameters]

    def _prepared(self) -> Names:
        """Rewrites the calls that depend on the function's own frame, and reads the result."""
        names, stands_for = Names(self.tree.body), self.around.stands_for
        callees = [stands_for(call.func) for call in names.calls if not call.args]
        is_changed = any(callee is each for callee in callees for each in (super, *_LISTING))
        if is_changed:
            _without_frames(self.tree, self.parameters[:1], self.around)
        if names.has_scope:
            is_changed |= mark_consumed(names.calls, stands_for)
        return Names(self.tree.body) if is_changed else names

    def is_fixed(self, name: str) -> bool:
        """Whether nothing can rebind a name while an `await` is under way."""
        stores = self.names.stores[name] + (name in self.parameters)
        return stores <= 1 and name not in self.around.rebound

    def is_outer_cell(self, name: str) -> bool:
        return name in self.around.cells and name not in self.names.globals

    def site(self, node: ast.AST) -> Site:
        line: int = vars(node)["lineno"]
        if line not in self._sites:
            self._sites[line] = Site(self.around.file, line, None, self.around.qualname)
        return self._sites[line]

    def untranslatable(self, node: ast.AST, reason: str, cure: str) -> Untranslatable:
        return Untranslatable(self.site(node), reason, cure)

    def traits(self, node: ast.expr) -> Traits:
        """The traits of what a dotted name stands for."""
        value = self.around.stands_for(node)
        if id(value) not in self._traits:
            self._traits[id(value)] = value, self.around.traits(value)
        found, given = self._traits[id(value)][1], self.around.given
        return found.union(given.get(dotted(node), ())) if given else found

    def calls(self, names: Names, trait: Trait) -> bool:
        """Whether some code calls anything that has this trait."""
        return any(trait in self.traits(call.func) for call in names.calls)

    def inspects(self, names: Names) -> bool:
        """Whether some code may look at the variables of its own frame."""
        for call in names.calls:
            callee = self.around.stands_for(call.func)
            if callee is eval or callee is exec:
                if len(call.args) <= 1 or isinstance(call.args[1], ast.Constant):
                    return True
            elif not call.args and any(callee is each for each in _LISTING):
                return True
        if names.calls and self._passes_on_eval:
            return True
        return "f_locals" in names.attributes or self.calls(names, Trait.DEBUGS)

    @cached_property
    def _passes_on_eval(self) -> bool:
        """Whether `eval` or its like is used as a value, so that any call may be a call of it."""
        called = Counter(getattr(call.func, "id", None) for call in self.names.calls)
        passed = [name for name, count in self.names.loads.items() if count > called[name]]
        values = [self.around.stands_for(ast.Name(name, ast.Load())) for name in passed]
        return any(value is each for value in values for each in (eval, exec, locals))

    def may_be_rebound(self, node: ast.expr, rebinding: Set[Trait | str]) -> bool:
        """Whether the run may put another program in the place that this dotted name reads.

        `rebinding` has the traits of the whole function.
        """
        if not self.around.assigned.isdisjoint(_OF_A_FUNCTION):
            return True
        if isinstance(node, ast.Attribute):
            is_set = (Trait.SETS in rebinding and self.calls_setattr) or self.changes_instances
            is_named = node.attr in self.around.assigned or node.attr in rebinding
            return Trait.REBINDS in rebinding or is_set or is_named
        return Trait.REBINDS in rebinding or getattr(node, "id", "") in rebinding

    @cached_property
    def calls_setattr(self) -> bool:
        return any(self.around.stands_for(call.func) is setattr for call in self.names.calls)

    @cached_property
    def changes_instances(self) -> bool:
        """Whether it may give an object other methods, through its class or its own dict."""
        uses_vars = any(self.around.stands_for(call.func) is vars for call in self.names.calls)
        uses_a_dict = uses_vars or "__dict__" in self.names.attributes
        return uses_a_dict or "__class__" in self.around.assigned


_OF_A_FUNCTION = ("__code__", "__defaults__", "__kwdefaults__")
_LISTING = (locals, vars, dir)


def _without_frames(tree: ast.AsyncFunctionDef, first: list[str], around: Surroundings) -> None:
    """Gives `super()` its arguments, and takes the library's variables out of `locals()`."""
    pending: list[ast.AST] = [*tree.body]
    for node in pending:
        if isinstance(node, ast.Call) and not node.args and not node.keywords:
            callee = around.stands_for(node.func)
            if callee is super and first and "__class__" in around.cells:
                node.args = [core.At(node).name(name) for name in ("__class__", *first)]
            elif any(callee is each for each in _LISTING):
                node.func, node.args = core.At(node).name(".users"), [core.changed(node)]
                continue
        if not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            pending += ast.iter_child_nodes(node)
