"""Compiles a unit to code objects, each with the user's file, name and line numbers."""

from __future__ import annotations

import ast
import sys
import threading
from collections.abc import Mapping, Sequence
from types import CodeType
from typing import Any, NamedTuple

from pe_dsl._compiler.analysis.stacks import Stacks
from pe_dsl._compiler.emission.frames import Rest, Sites
from pe_dsl._compiler.emission.names import External, FunctionNames, Numbering
from pe_dsl._compiler.emission.statements import SUSPENSION, BodyWriter, Destination, Way
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.nodes import (
    CAPTURED_DEPTH,
    CONTEXT,
    CONTINUATION,
    HANDLER,
    NONE,
    Block,
    Call,
    Compute,
    Const,
    Depth,
    Guard,
    Invoke,
    Label,
    Local,
    Unit,
)
from pe_dsl._compiler.ir.rewriting import statements
from pe_dsl._compiler.runtime.bounces import tidy
from pe_dsl._machine.core import frames
from pe_dsl._support.source import GENERATED, Origin, Site

_EXCEEDS = forms.form("{0} > {1}", 2)
_BESIDE = forms.form("{0}.beside", 1)
_NO_TYPE_PARAMETERS: dict[str, Any] = {"type_params": []} if sys.version_info >= (3, 12) else {}


class Code(NamedTuple):
    """The code of one function. `externals` says what each of its globals stands for."""

    code: CodeType
    externals: Mapping[str, External]
    is_async: bool


class _FunctionTree(NamedTuple):
    tree: ast.FunctionDef | ast.AsyncFunctionDef
    names: FunctionNames
    label: Label


class Module:
    """The code objects of a unit, and what is needed to compile its rests on demand.

    If `is_hidden`, the code does not claim the user's file, so that a tracer does not report its
    lines.
    """

    def __init__(self, unit: Unit, stacks: Stacks, is_hidden: bool = False) -> None:
        self.stacks = stacks
        self.is_hidden = is_hidden
        self._numbering = Numbering()
        self._sites: dict[Label, Sites] = {}
        self._rests: list[Rest] = []
        self._numbers: dict[Rest, int] = {}
        self._resumed: dict[int, Code] = {}
        self._lock = threading.Lock()
        self._unit = unit
        self.functions = {  # one by one, so that the collector never has all the trees to look at
            self._numbering.name(label): _compiled(self._function(label, body), is_hidden)
            for label, body in unit.functions.items()
        }
        self.entries = {name: self._numbering.name(label) for name, label in unit.entries.items()}

    def source(self) -> str:
        with self._lock:
            trees = [
                self._function(label, body).tree for label, body in self._unit.functions.items()
            ]
        return "\n\n".join(map(ast.unparse, trees)) + "\n"

    def rest(self, number: int) -> tuple[Rest, Code]:
        with self._lock:
            if number not in self._resumed:
                self._resumed[number] = _compiled(self._rest(self._rests[number]), self.is_hidden)
        return self._rests[number], self._resumed[number]

    def _number(self, rest: Rest) -> int:
        if rest not in self._numbers:
            self._numbers[rest] = len(self._rests)
            self._rests.append(rest)
        return self._numbers[rest]

    def _function(self, label: Label, block: Block) -> _FunctionTree:
        stacks, names = (
            self.stacks,
            FunctionNames(self._numbering, label.site or _first_site(block)),
        )
        if label in stacks.suspending and label not in self._sites:
            self._sites[label] = Sites(label, block, stacks.suspends)
        close, has_depth = stacks.closed.get(label), stacks.takes_depth(label)
        body = BodyWriter(block, names, stacks, self._sites.get(label), self._number, 0, has_depth)
        e, parameters = body.e, list(block.parameters)
        if close is not None and (captured := len(close.captured)):
            environment = Local()
            e.unpack(parameters[:captured], e.of(environment))
            parameters[:captured] = [environment]
        is_async, start = label in stacks.coroutines, 0
        if label in stacks.checks:
            start = _base_cases(block)
            body.block(Block((), block.statements[:start], None), Destination(Way.RETURN))
            restart = Const(frames.restarting_async if is_async else frames.restarting)
            frame = e.tuple(
                [
                    e.of(restart),
                    names.external(label),
                    e.tuple([names.load(names.local(p)) for p in parameters]),
                ]
            )
            suspend = ast.Return(e.call(e.of(SUSPENSION), e.tuple([e.of(NONE), frame])), **names.at)
            e.write(
                ast.If(
                    e.filled(_EXCEEDS, e.each([Depth(0), Const(frames.DEEPEST)])),
                    [suspend],
                    [],
                    **names.at,
                )
            )
        body.block(block, Destination(Way.RETURN), start)
        e.flush()
        is_continuation = close is not None and close.kind is CONTINUATION
        if is_continuation:  # it may be called after `run` has returned
            caught = Local()
            tidying = [
                ast.Expr(e.call(*e.each([Const(tidy), caught])), **names.at),
                ast.Raise(None, None, **names.at),
            ]
            clause = ast.ExceptHandler(
                e.of(Const(Exception)), names.local(caught), tidying, **names.at
            )
            e.out = [ast.Try(e.out, [clause], [], [], **names.at)]
        own = [
            *map(names.local, parameters),
            *[names.own("depth")] * (has_depth and not is_continuation),
        ]
        return _defined(self._numbering.name(label), own, e.out, names, label, is_async)

    def _rest(self, rest: Rest) -> _FunctionTree:
        stacks, sites, label = self.stacks, self._sites[rest.owner], rest.owner.piece()
        block = sites.code(rest)
        names = FunctionNames(
            self._numbering, label.site or _first_site(self._unit.functions[rest.owner])
        )
        body = BodyWriter(
            block, names, stacks, sites, self._number, rest.level, not stacks.on_machine
        )
        e, frame = body.e, Local()
        result = rest.results[0] if len(rest.results) == 1 else Local()
        if rest.saved:
            e.unpack([Local(), *rest.saved], e.of(frame))
        if len(rest.results) > 1:
            e.unpack(rest.results, e.of(result))
        if HANDLER in rest.live:
            e.bind([HANDLER], e.filled(_BESIDE, [e.of(CONTEXT)]))
        body.block(block, Destination(Way.RETURN))
        e.flush()
        own = [*map(names.local, [frame, result, CONTEXT if stacks.on_machine else CAPTURED_DEPTH])]
        return _defined(
            self._numbering.name(label), own, e.out, names, label, stacks.awaits.within(block)
        )


def _first_site(block: Block) -> Site | None:
    trace = next((statement.trace for statement in statements(block) if statement.trace), None)
    while trace is not None and trace[1] is not None:
        trace = trace[1]
    return None if trace is None else trace[0]


def _defined(
    name: str,
    parameters: list[str],
    body: list[ast.stmt],
    names: FunctionNames,
    label: Label,
    is_async: bool,
) -> _FunctionTree:
    at = names.start
    kind = ast.AsyncFunctionDef if is_async else ast.FunctionDef
    tree = kind(
        name,
        _signature(parameters, at),
        body or [ast.Pass(**at)],
        [],
        None,
        None,
        **_NO_TYPE_PARAMETERS,
        **at,
    )
    return _FunctionTree(tree, names, label)


def _signature(parameters: Sequence[str], at: forms.Position) -> ast.arguments:
    return ast.arguments(
        [], [ast.arg(name, None, None, **at) for name in parameters], None, [], [], None, []
    )


def _compiled(definition: _FunctionTree, is_hidden: bool) -> Code:
    tree, names, label = definition
    module = compile(ast.Module([tree], []), f"{GENERATED}>", "exec", dont_inherit=True)
    [code] = [constant for constant in module.co_consts if isinstance(constant, CodeType)]
    origin = Origin(tuple(names.traces), label.family or label, label.continues)
    code = code.replace(co_consts=(*code.co_consts, origin))
    if (site := names.site) is not None and not is_hidden:
        code = code.replace(co_filename=site.file, co_name=site.function, co_qualname=site.scope)
    return Code(code, names.externals, isinstance(tree, ast.AsyncFunctionDef))


def _base_cases(body: Block) -> int:
    """How many statements at the start of a function are base cases, which call nothing.

    They come before the test of the depth, and are done again if the function is then restarted.
    """
    count = 0
    for index, statement in enumerate(body.statements):
        if type(statement) is Guard:
            if any(isinstance(inner, (Call, Invoke)) for inner in statements(statement.arm)):
                break
            count = index + 1
        elif type(statement) is not Compute or not statement.form.total:
            break
    return count
