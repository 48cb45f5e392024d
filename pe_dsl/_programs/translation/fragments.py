"""Python with no `await` as a `Step`: written into the compiled code, or called as a function.

A called one is compiled with the user's file, lines, names and globals, so it may be anything.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Set
from copy import deepcopy
from fractions import Fraction
from functools import cached_property, partial
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any, NamedTuple, NoReturn, TypeGuard

from pe_dsl._forms.python.steps import Step
from pe_dsl._forms.python.summaries import NameKind, Summary, summarise
from pe_dsl._programs.analysis.functions import Function
from pe_dsl._programs.analysis.usage import FALL
from pe_dsl._programs.lowering import core
from pe_dsl._programs.lowering.core import At, changed
from pe_dsl._programs.lowering.support import SUPPORT
from pe_dsl._programs.source.names import Comprehension, Names, Scope, branches
from pe_dsl._programs.source.surroundings import Assumption
from pe_dsl._programs.source.text import compile_quietly, future_flags
from pe_dsl._programs.source.traits import MISSING, Trait, contents
from pe_dsl._support.errors import PETypeError
from pe_dsl._support.source import FRAGMENT

_COPYING = [".ValueError", ".NameError", ".empty"]
_SCALARS = frozenset([int, float, str, bool, Fraction])
_LOAD = ast.Load()


class Fragment(Step):
    """A step that is made of the user's own Python.

    `inputs` names its arguments. For a variable that is in a cell, the argument is the cell.
    """

    inputs: Sequence[str]
    function_of: Function
    written: Sequence[ast.AST]
    scalars: Set[str] = frozenset()  # outer variables that are assumed to hold a number or a string
    gives: Hashable = ()  # if it is called: its outputs, and what it gives at each way out

    def reads(self) -> list[object]:
        around = self.function_of.around
        return [around.cells.get(name) or around.globals.get(name) for name in self._free]

    @cached_property
    def summary(self) -> Summary:
        function, around = self.function_of, self.function_of.around
        # The variables of a comprehension or a lambda are in none of the function's lists.
        names = Names(self.written)
        mentioned = names.loads.keys() | names.stores.keys() | names.captures
        nodes = [node for tree in self.written for node in ast.walk(tree)]
        bound = {n.id for n in nodes if isinstance(n, ast.Name) and type(n.ctx) is not ast.Load}

        def meaning(name: str) -> object:
            if name in function.locals or name not in mentioned:
                return NameKind.CELL if name in function.cells else NameKind.LOCAL
            if name in self.scalars:
                return NameKind.SCALAR
            value = SUPPORT.get(name) or around.look_up(name)[-1].value
            is_builtin = name not in around.globals and name not in around.cells
            is_fixed = is_builtin and name not in bound | around.rebound and value is not MISSING
            return value if is_fixed else NameKind.OUTER

        found = summarise(self.written, meaning)
        only_raises = all(isinstance(node, ast.Raise) for node in self.written)
        return found._replace(makes=False) if only_raises else found

    def outer(self, name: str) -> tuple[int, Callable[[], object]]:
        around = self.function_of.around
        if name in around.cells:
            return id(around.cells[name]), partial(contents, around.cells[name], None)
        return id(around.globals), partial(around.globals.get, name)

    @cached_property
    def _free(self) -> Set[str]:
        return Names(self.written).loads.keys() - self.function_of.locals

    @cached_property
    def _key(self) -> Hashable:
        if not self.is_called:
            return super()._key
        cells = [
            id(self.function_of.around.cells.get(n)) for n in sorted(Names(self.written).loads)
        ]
        code = [*map(ast.dump, self.written)]
        return *code, *self.inputs, self.gives, *cells, id(self.function_of.around.globals)

    def __reduce__(self) -> NoReturn:
        raise PETypeError._at(
            "a part of a program cannot be pickled alone", "Pickle the program, or a call of it."
        )


class Called(NamedTuple):
    """A statement that is compiled as a function of its own.

    Its step gives the place of the way out among the `exits`, if there are several, and then the
    `outputs`.
    """

    step: Fragment
    exits: Sequence[Hashable]
    outputs: Sequence[str]


class Fragments:
    """Makes the steps of one function."""

    def __init__(self, function: Function, assume: Callable[[Iterable[Assumption]], None]) -> None:
        self.function = function
        self.assume = assume
        self.support = dict(SUPPORT)
        self._made: dict[int, tuple[ast.stmt, Called]] = {}

    def can_inline(self, node: ast.AST) -> bool:
        names = self.function.variables.usages.names(node)
        if names.has_scope or names.has_walrus or names.deleted:
            return False
        if self.function.shows_frames or self.function.calls(names, Trait.FRAMES):
            return False
        stands_for = self.function.around.stands_for  # a new class takes its caller's module
        return not any(call.args[2:] and stands_for(call.func) is type for call in names.calls)

    def inlined(
        self, node: ast.expr | ast.stmt, results: int = 1, shown: ast.expr | None = None
    ) -> Fragment:
        """A step that is written into the compiled code.

        It may store to a cell or a global. The only local that it may change is the `x` of `x +=
        …`.
        """
        holes = _Holes(self)
        if isinstance(node, ast.AugAssign) and self.is_value(node.target):
            first: Any = holes.input(node.target.id)
            tree: Any = ast.AugAssign(
                changed(first, ctx=ast.Store()), node.op, holes.copy(node.value)
            )
        else:
            tree = holes.copy(node)
        return holes.step(tree, results, [shown or node])

    def is_value(self, target: ast.expr) -> TypeGuard[ast.Name]:
        """Whether it is a variable that is not in a cell."""
        function = self.function
        return (
            isinstance(target, ast.Name)
            and target.id in function.locals
            and target.id not in function.cells
        )

    def called(self, statement: ast.stmt, live: Mapping[Hashable, Set[str]]) -> Called:
        if id(statement) not in self._made:
            self._made[id(statement)] = statement, self._called(statement, live)
        return self._made[id(statement)][1]

    def _called(self, statement: ast.stmt, live: Mapping[Hashable, Set[str]]) -> Called:
        function, at = self.function, At(statement)
        usages = function.variables.usages
        usage, names = usages.of(statement), usages.names(statement)
        mentioned = names.loads.keys() | names.stores.keys()
        stored: Set[str] = names.stores.keys()
        end = at
        if function.inspects(names):  # a debugger stops at the next line, and may assign
            stored, end = (
                function.locals,
                At(SimpleNamespace(lineno=(statement.end_lineno or 0) + 1)),
            )
            mentioned |= {n for n in (*function.locals, *function.around.cells) if n[0] != "."}
        own = mentioned & function.locals
        values, exits = own - function.cells, list(usage.exits)
        wanted = {way: live[way] & values & usage.stores for way in exits}
        outputs = sorted(set().union(*wanted.values()))
        given = sorted(usage.live({way: wanted[way] for way in exits}) & values)
        copied = sorted((own & function.cells) - function.shared)
        free = sorted(
            (own & function.shared) | set(filter(function.is_outer_cell, mentioned - own))
        )

        def returning(way: Hashable, at: At) -> ast.stmt:
            items = [at.value(exits.index(way))] if len(exits) > 1 and way in exits else []
            items += [at.name(n) if n in wanted.get(way, ()) else at.value(None) for n in outputs]
            return at(
                ast.Return, at(ast.Tuple, items, _LOAD) if items[1:] else next(iter(items), None)
            )

        doubtful = (own & function.shared & function.variables.unsure) & names.loads.keys()
        checks = _BoundChecks(doubtful)
        checked = checks.visit(_copy(statement)) if doubtful else statement
        body = [_returning(checked, returning), returning(FALL, end)]
        passed = [*copied, *sorted(checks.made)]
        mentioned |= {".load"} if checks.made else set()
        body[:0] = [at.assign(n, None) for n in outputs if n[0] == "." and n not in given]
        body = _copying(at, copied, stored, body) if copied else body
        declared = sorted((function.names.globals & mentioned) - own)
        body[:0] = [at(ast.Global, declared)] * bool(declared) + [at(ast.Nonlocal, free)] * bool(
            free
        )
        helpers = sorted(mentioned & self.support.keys()) + _COPYING * bool(copied)
        code = _compiled(
            function, at, [*given, *[f"{n}.cell" for n in passed], *helpers], free, body
        )

        holes = _Holes(self)
        cells = [
            holes.input(n) if n in own else holes.constant(function.around.cells[n])
            for n in code.co_freevars
        ]
        made: ast.expr
        if own.isdisjoint(code.co_freevars):
            closure = tuple([function.around.cells[name] for name in code.co_freevars])
            made = holes.constant(FunctionType(code, function.around.globals, None, None, closure))
        else:
            parts = [
                *map(holes.constant, (FunctionType, code, function.around.globals, None, None))
            ]
            made = ast.Call(parts[0], [*parts[1:], ast.Tuple(cells, _LOAD)], [])
        arguments = [*map(holes.input, [*given, *passed])]
        arguments += [holes.constant(self.support[name]) for name in helpers]
        count = len(outputs) + (len(exits) > 1)
        step = holes.step(ast.Call(made, arguments, []), max(count, 1), [statement])
        step.is_called, step.is_traced = True, function.shows_frames
        ways = [node.label for node in ast.walk(statement) if isinstance(node, core.Leave)]
        leaving = [exits.index(way) if way in exits else None for way in ways]
        step.gives = *outputs, *[frozenset(wanted[way]) for way in exits], *leaving
        return Called(step, exits, outputs)


class _BoundChecks(ast.NodeTransformer):
    """Checks that these variables have values, wherever the function itself reads them.

    In a fragment they are free variables, for which Python would raise `NameError` in place of
    `UnboundLocalError`. `made` collects those that have got a check.
    """

    def __init__(self, names: Set[str]) -> None:
        self.names, self.made = names, set[str]()

    def visit(self, node: ast.AST) -> Any:
        match node:
            case ast.Name(name, ast.Load()) if name in self.names:
                return self._load(node, name)
            case ast.AugAssign(ast.Name(name)) | ast.Delete([ast.Name(name), *_]) if (
                name in self.names
            ):
                at = At(node)
                both = [at(ast.Expr, self._load(node, name)), self.generic_visit(node)]
                return at(ast.If, at.value(True), both, [])
        is_skipped = isinstance(node, Scope | Comprehension | ast.pattern | core.Leave)
        return node if is_skipped else self.generic_visit(node)

    def _load(self, node: ast.AST, name: str) -> ast.expr:
        self.made.add(name)
        at = At(node)
        return at.call(".load", at.name(f"{name}.cell"), at(ast.Constant, name), at.value(True))


def _copy(node: Any) -> Any:
    """A copy of some syntax. Unlike `deepcopy`, it keeps the labels and the inner scopes."""
    if type(node) is list:
        return [*map(_copy, node)]
    if not isinstance(node, ast.AST) or not node._fields or isinstance(node, Scope | core.Leave):
        return node
    return changed(node, **{field: _copy(getattr(node, field, None)) for field in node._fields})


class _Holes:
    """The arguments and the constants of one step."""

    def __init__(self, fragments: Fragments) -> None:
        self.fragments = fragments
        self.function = fragments.function
        self.inputs: dict[str, ast.expr] = {}
        self.constants: dict[int, tuple[object, ast.Name]] = {}
        self.scalars: set[str] = set()

    def input(self, name: str) -> ast.expr:
        return self.inputs.setdefault(name, ast.Name(f"_{len(self.inputs)}", _LOAD))

    def constant(self, value: object) -> ast.expr:
        return self.constants.setdefault(id(value), (value, ast.Name("", _LOAD)))[1]

    def step(self, tree: Any, results: int, written: Sequence[ast.AST]) -> Fragment:
        for place, (_, hole) in enumerate(self.constants.values(), len(self.inputs)):
            hole.id = f"_{place}"
        constants = [value for value, _ in self.constants.values()]
        step = Fragment(tree, len(self.inputs), constants, results, lambda: _text(written[0]))
        step.scope, step.scalars = self.function.around.qualname, self.scalars
        step.inputs, step.function_of, step.written = [*self.inputs], self.function, written
        return step

    def copy(self, node: Any) -> Any:
        kind = type(node)
        if kind is ast.Name:
            return self._name(node.id, node.ctx)
        if kind is list:
            return [self.copy(each) for each in node]
        if kind is ast.Constant:
            return ast.Constant(node.value)
        if not isinstance(node, ast.AST) or not node._fields:
            return node
        return kind(*[self.copy(getattr(node, field, None)) for field in node._fields])

    def _name(self, name: str, context: ast.expr_context) -> ast.expr:
        function, around = self.function, self.function.around
        is_load = isinstance(context, ast.Load)
        if name in self.fragments.support:
            return self.constant(self.fragments.support[name])
        if name in function.locals and name not in function.cells:
            return self.input(name)
        if is_load and name not in function.locals:
            self._note_scalar(name)
        if name in function.locals or function.is_outer_cell(name):
            is_own = name in function.variables.locals
            cell = (
                self.input(name) if name in function.locals else self.constant(around.cells[name])
            )
            if is_load and self._may_be_empty(name):
                details = [cell, ast.Constant(name), ast.Constant(is_own)]
                return ast.Call(self.constant(SUPPORT[".load"]), details, [])
            return ast.Attribute(cell, "cell_contents", context)
        if name == "__debug__":
            return ast.Constant(__debug__)
        if is_load and name not in around.globals:
            if name in around.rebound or (found := around.look_up(name))[-1].value is MISSING:
                self.fragments.assume([] if name in around.rebound else found)
                details = [self.constant(around.globals), ast.Constant(name)]
                return ast.Call(self.constant(SUPPORT[".look_up"]), details, [])
            self.fragments.assume(found)
            return self.constant(found[-1].value)
        return ast.Subscript(self.constant(around.globals), ast.Constant(name), context)

    def _note_scalar(self, name: str) -> None:
        """A global number brings no object into a run, for as long as it stays a number."""
        get, key, value = self.function.around.look_up(name)[0]
        if type(value) in _SCALARS and name not in self.function.around.rebound:
            self.scalars.add(name)
            self.fragments.assume([Assumption(_is_scalar, (get, key), True)])

    def _may_be_empty(self, name: str) -> bool:
        function = self.function
        if name in function.locals:
            return name in function.variables.unsure or name in function.inherited
        return contents(function.around.cells[name], MISSING) is MISSING


def _is_scalar(place: tuple[Callable[[Any, object], object], object], missing: object) -> bool:
    get, key = place
    return type(get(key, missing)) in _SCALARS


def _text(node: ast.AST) -> str:
    shown = deepcopy(_returning(node, lambda _, at: at(ast.Pass)))
    for name in ast.walk(shown):
        if isinstance(name, ast.Name):
            name.id = name.id.lstrip(".")
    first, *more = ast.unparse(shown).splitlines()
    return first + " …" * bool(more)


def _returning(node: Any, returning: Callable[[Hashable, At], ast.stmt]) -> Any:
    """A statement with each `Leave` in it replaced."""
    if isinstance(node, core.Leave):
        return returning(node.label, At(node))
    if isinstance(node, ast.If):
        chain, rest = branches(node)
        orelse = [_returning(each, returning) for each in rest]
        for branch in reversed(chain):
            body = [_returning(each, returning) for each in branch.body]
            orelse = [changed(branch, body=body, orelse=orelse)]
        return orelse[0]
    fields = ("body", "orelse", "finalbody", "handlers", "cases")
    suites = {f: suite for f in fields if type(suite := getattr(node, f, None)) is list}
    return changed(
        node, **{f: [_returning(s, returning) for s in suite] for f, suite in suites.items()}
    )


def _copying(
    at: At, names: Sequence[str], stored: Set[str], body: list[ast.stmt]
) -> list[ast.stmt]:
    """Wraps a body so that these variables are real locals, read from their cells at the start and
    written back however the body ends.
    """
    before: list[ast.stmt] = []
    after: list[ast.stmt] = []
    for name in names:
        cell = at.name(f"{name}.cell")
        taking = at.assign(name, at.attribute(cell, "cell_contents"))
        before.append(at.trying([taking], at.catch(".ValueError", None, at(ast.Pass))))
        if name in stored:
            target = at(ast.Attribute, cell, "cell_contents", ast.Store())
            emptying = at.catch(".NameError", None, at(ast.Expr, at.call(".empty", cell)))
            after.append(at.trying([at(ast.Assign, [target], at.name(name))], emptying))
    return [*before, *([at(ast.Try, body, [], [], after)] if after else body)]


def _compiled(
    function: Function, at: At, parameters: list[str], free: list[str], body: list[ast.stmt]
) -> CodeType:
    around = function.around
    inner = at.function(".fragment", parameters, body)
    module = ast.Module([at.function(".around", free, [inner])], [])
    outer = compile_quietly(module, future_flags(around.function.__code__))
    for _ in range(2):
        outer = next(constant for constant in outer.co_consts if isinstance(constant, CodeType))
    code = _renamed(outer, outer.co_qualname, around.qualname, around.file)
    name = around.qualname.rpartition(".")[2]
    return code.replace(co_name=name, co_consts=(*code.co_consts, FRAGMENT))


def _renamed(code: CodeType, old: str, new: str, file: str) -> CodeType:
    def renamed(constant: object) -> object:
        if isinstance(constant, CodeType):
            return _renamed(constant, old, new, file)
        return constant.replace(old, new) if isinstance(constant, str) else constant

    constants = tuple(map(renamed, code.co_consts))
    return code.replace(
        co_qualname=code.co_qualname.replace(old, new), co_consts=constants, co_filename=file
    )
