"""Turns assignments back into nested expressions, so that the Python has few temporaries.

A local that is used once is not assigned. Its expression waits, and is written where it is used.
"""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from pe_dsl._compiler.emission.names import LOAD, STORE, FunctionNames
from pe_dsl._compiler.ir.forms import Form
from pe_dsl._compiler.ir.nodes import Atom, Atoms, Depth, Local

_TALLEST = 12
"""How deeply expressions may nest. CPython's compiler recurses on them, and more gains nothing."""


class _Postponed(NamedTuple):
    expression: ast.expr
    total: bool
    height: int


class Expressions:
    """The statements written so far, and the expressions that still wait for their one use.

    At most one waiting expression may fail or have an effect, which keeps the order of evaluation.
    """

    def __init__(self, names: FunctionNames, uses: Counter[Atom], has_depth: bool) -> None:
        self.names = names
        self.uses = uses
        self.has_depth = has_depth
        self.out: list[ast.stmt] = []
        self._pending: dict[Atom, _Postponed] = {}
        self._total, self._height = True, 0  # of all that has been taken for the next statement

    def of(self, atom: Atom) -> ast.expr:
        names = self.names
        if isinstance(atom, Local):
            waiting = self._pending.pop(atom, None)
            if waiting is None:
                return names.load(names.local(atom))
            self._total, self._height = (
                self._total and waiting.total,
                max(self._height, waiting.height),
            )
            return waiting.expression
        if not isinstance(atom, Depth):
            return names.external(atom)
        if not self.has_depth:
            return names.constant(atom.more)
        depth = names.load(names.own("depth"))
        return (
            ast.BinOp(depth, ast.Add(), names.constant(atom.more), **names.at)
            if atom.more
            else depth
        )

    def each(self, atoms: Atoms) -> list[ast.expr]:
        return [self.of(atom) for atom in atoms]

    def filled(self, form: Form, holes: Sequence[ast.expr]) -> ast.expr:
        if form.probed:
            holes = [self._opaque(e) if i in form.probed else e for i, e in enumerate(holes)]
        return form.build(holes, self.names.at, self.names.builtin)  # type: ignore[no-any-return]

    def tuple(self, items: list[ast.expr]) -> ast.expr:
        return ast.Tuple(items, LOAD, **self.names.at)

    def call(self, function: ast.expr, *arguments: ast.expr) -> ast.expr:
        return ast.Call(self._opaque(function), list(arguments), [], **self.names.at)

    def _opaque(self, value: ast.expr) -> ast.expr:
        """Python warns of `None[0]`, even where a test before it keeps it from being reached."""
        if not isinstance(value, ast.Constant | ast.Tuple | ast.UnaryOp):
            return value
        return ast.IfExp(
            self.names.constant(True), value, self.names.constant(None), **self.names.at
        )

    def flush(self, total_too: bool = True) -> None:
        """Write what is still waiting as assignments."""
        for local, waiting in list(self._pending.items()):
            if total_too or not waiting.total:
                assert isinstance(local, Local)
                del self._pending[local]
                self.out.append(self._assignment([local], waiting.expression))

    def write(self, statement: ast.stmt) -> None:
        self._total, self._height = True, 0
        if self._pending:
            self.flush()
        self.out.append(statement)

    def define(self, results: Sequence[Local], value: ast.expr | ast.stmt, total: bool) -> None:
        uses = self.uses[results[0]] if len(results) == 1 else None
        total = total and self._total
        if isinstance(value, ast.stmt):
            self.write(value)
        elif uses == 1 and self._height < _TALLEST:
            if not total and self._pending:
                self.flush(total_too=False)
            self._pending[results[0]] = _Postponed(value, total, self._height + 1)
            self._total, self._height = True, 0
        elif results and uses != 0:
            self.write(self._assignment(results, value))
        elif not total:
            self.write(ast.Expr(value, **self.names.at))

    def postpone(self, local: Local, value: ast.expr) -> None:
        """Define a local that is total, and sure to be used before anything is written."""
        self._pending[local] = _Postponed(value, True, self._height + 1)

    def assign(self, targets: Sequence[Local], values: Atoms) -> None:
        """A simultaneous assignment, made one at a time where that is the same."""
        pairs = [
            (t, self.of(v))
            for t, v in zip(targets, values, strict=True)
            if t is not v or v in self._pending
        ]
        written: set[str] = set()
        for target, value in pairs if len(pairs) > 1 else ():
            if written and _reads(value, written):
                return self.write(
                    self._assignment([t for t, _ in pairs], self.tuple([v for _, v in pairs]))
                )
            written.add(self.names.local(target))
        for target, value in pairs:
            self.write(self._assignment([target], value))
        return None

    def bind(self, results: Sequence[Local], value: ast.expr) -> None:
        """Assign at once, whatever the uses."""
        self.write(self._assignment(results, value))

    def update(self, result: Local, first: Atom, op: ast.operator, value: ast.expr) -> None:
        """`result = first; result += value`, or the like."""
        self.bind([result], self.of(first))
        target = self.names.store(self.names.local(result))
        self.write(ast.AugAssign(target, op, value, **self.names.at))  # type: ignore[arg-type]

    def unpack(self, results: Sequence[Local], value: ast.expr) -> None:
        names = self.names
        target = ast.Tuple(
            [names.store(names.local(local)) for local in results], STORE, **names.at
        )
        self.write(ast.Assign([target], value, None, **names.at))

    def _assignment(self, results: Sequence[Local], value: ast.expr) -> ast.stmt:
        names = self.names
        targets = [names.store(names.local(local)) for local in results]
        target = targets[0] if len(targets) == 1 else ast.Tuple(targets, STORE, **names.at)
        return ast.Assign([target], value, None, **names.at)


def _reads(value: ast.expr, names: set[str]) -> bool:
    nodes = [value] if isinstance(value, (ast.Name, ast.Constant)) else ast.walk(value)
    return any(isinstance(node, ast.Name) and node.id in names for node in nodes)
