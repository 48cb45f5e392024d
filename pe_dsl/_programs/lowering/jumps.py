"""Where `break`, `continue` and `return` lead, from a statement that is being lowered."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from pe_dsl._programs.lowering.core import RESULT, RETURN, At, JumpLabel, changed
from pe_dsl._programs.source.names import branches


class _Detour(NamedTuple):
    """A clean-up that jumps must pass through. `tag` records which of the `targets` was meant."""

    tag: str
    by: JumpLabel
    targets: list[JumpLabel]


class Jumps:
    """The loops and clean-ups around the statement that is being lowered."""

    def __init__(self) -> None:
        self._loops: list[tuple[JumpLabel, JumpLabel]] = []
        self._detours: list[_Detour] = []
        self._depths = {RETURN: 0}  # how many detours are around each label
        self._end: JumpLabel | None = None

    @contextmanager
    def loop(self, broken: JumpLabel, again: JumpLabel, is_outside: bool = False) -> Iterator[None]:
        """Enters a loop, with the labels for `break` and `continue`.

        If `is_outside`, a `break` has to pass through the innermost detour.
        """
        self._depths[again] = len(self._detours)
        self._depths[broken] = len(self._detours) - is_outside
        self._loops.append((broken, again))
        yield
        self._loops.pop()

    @contextmanager
    def detour(self, tag: str, by: JumpLabel) -> Iterator[list[JumpLabel]]:
        """Enters a clean-up, and yields the list of the labels that jumps out of it are meant for.

        Each such jump sets `tag` to its label's place in that list, from 1, and goes to `by`.
        """
        self._detours.append(_Detour(tag, by, []))
        yield self._detours[-1].targets
        self._detours.pop()

    @contextmanager
    def returning(self, end: JumpLabel) -> Iterator[None]:
        """In a stream, `return` has no value and leads here."""
        self._end = end
        yield

    def to(self, label: JumpLabel, at: At) -> list[ast.stmt]:
        if self._depths[label] == len(self._detours):
            return [at.leave(self._end or label if label is RETURN else label)]
        tag, by, targets = self._detours[-1]
        targets += [] if label in targets else [label]
        return [at.assign(tag, targets.index(label) + 1), at.leave(by)]

    def native(self, statements: Sequence[ast.stmt], in_loop: bool = False) -> list[ast.stmt]:
        """Rewrites the jumps in statements with no `await`, so that they can stand in a step."""
        return [new for old in statements for new in self._native(old, in_loop)]

    def _native(self, node: ast.stmt, in_loop: bool) -> list[ast.stmt]:
        def suite(statements: list[ast.stmt], in_loop: bool = in_loop) -> list[ast.stmt]:
            return self.native(statements, in_loop) or [At(node)(ast.Pass)] * bool(statements)

        match node:
            case ast.Return(value):
                result = [] if self._end else [At(node).assign(RESULT, value)]
                return [*result, *self.to(RETURN, At(node))]
            case ast.Break() | ast.Continue() if not in_loop:
                return self.to(self._loops[-1][isinstance(node, ast.Continue)], At(node))
            case ast.Global() | ast.Nonlocal() | ast.AnnAssign(value=None):
                return []
            case ast.AnnAssign(target, _, value):
                return [ast.copy_location(ast.Assign([target], value), node)]  # type: ignore[arg-type]
            case ast.If():
                chain, rest = branches(node)
                orelse = suite(rest)
                for each in reversed(chain):
                    orelse = [changed(each, body=suite(each.body), orelse=orelse)]
                return orelse
            case ast.While() | ast.For():
                return [changed(node, body=suite(node.body, True), orelse=suite(node.orelse))]
            case ast.With():
                return [changed(node, body=suite(node.body))]
            case ast.Match():
                return [changed(node, cases=[changed(c, body=suite(c.body)) for c in node.cases])]
            case ast.Try() | ast.TryStar():
                fields = {f: suite(getattr(node, f)) for f in ("body", "orelse", "finalbody")}
                handlers = [changed(each, body=suite(each.body)) for each in node.handlers]
                return [changed(node, handlers=handlers, **fields)]
        return [node]
