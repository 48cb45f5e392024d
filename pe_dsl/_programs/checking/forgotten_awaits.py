"""Finds a forgotten `await`: a computation that is built, and then dropped or used as data."""

from __future__ import annotations

import ast
from collections.abc import Iterator

from pe_dsl import linear
from pe_dsl._forms.calculus import binders, declarations, literals
from pe_dsl._forms.data import sequences
from pe_dsl._kernel import types
from pe_dsl._kernel.terms import Program, Term
from pe_dsl._programs import operation, program
from pe_dsl._programs.checking.callees import Callee
from pe_dsl._programs.checking.static_names import Statics, built_by, member
from pe_dsl._programs.source.names import Names, subtrees
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.errors import PETypeError

_GIVE_VALUES = (
    *(binders.lam, binders.llam, binders.Lam, binders.CLam, binders.if_, binders.app, literals.lit),
    *(declarations.prim, sequences.length, sequences.contains, sequences.to_str),
    *(sequences.range_, sequences.map_, sequences.fold, linear.llam, operation, program),
)
_ELSEWHERE = (
    ast.Name,
    ast.Constant,
    ast.Lambda,
    ast.FunctionDef,
    ast.AsyncFunctionDef,
    ast.ClassDef,
)


def require_awaits(
    statics: Statics, classes: dict[str, type], awaiting: set[str], returns_data: bool
) -> None:
    """Raises `PETypeError` at the first forgotten `await` in a function.

    `classes` has the classes of the parameters, where known. `awaiting` names the parameters that
    give a computation when they are called.
    """
    function = statics.function
    finder = _Finder(statics, classes)
    finder.programs |= awaiting - function.names.stores.keys()
    pending: list[ast.AST] = [*function.tree.body]
    for node in pending:
        if not isinstance(node, _ELSEWHERE):
            pending += subtrees(node)
        for operand in _used_as_data(node, returns_data and node in finder.returns):
            if finder.is_computation(operand):
                raise _not_awaited(statics, operand)
        match node:
            case ast.Assign([ast.Name(name)], value) if name[0] != "_":
                is_own = name in function.locals and name not in function.inherited
                is_unread = is_own and not function.names.loads[name]
                if is_unread and finder.is_computation(value):
                    raise _not_awaited(statics, value)


def _not_awaited(statics: Statics, node: ast.expr) -> PETypeError:
    text = ast.unparse(node)
    return PETypeError._at(
        f"`{text}` is a computation that is built and not awaited",
        "Its effects would never happen, and it is not its own result.",
        f"Write `await {text}`.",
        site=statics.function.site(node),
    )


def _used_as_data(node: ast.AST, is_result: bool) -> Iterator[ast.expr]:
    match node:
        case ast.Expr(value) | ast.AugAssign(value=value) | ast.FormattedValue(value):
            yield value
        case ast.If(test) | ast.While(test) | ast.IfExp(test) | ast.Assert(test):
            yield test
        case ast.For(iter=value) | ast.comprehension(iter=value, is_async=0):
            yield value
        case ast.UnaryOp(_, operand):
            yield operand
        case ast.BinOp(left, _, right) | ast.Compare(
            left, [ast.Eq() | ast.Lt() | ast.Gt()], [right]
        ):
            yield from (left, right)
        case ast.Compare(left, [ast.NotEq() | ast.LtE() | ast.GtE()], [right]):
            yield from (left, right)
        case ast.Compare(ast.Call() as left, [ast.Is() | ast.IsNot()]):
            yield left
        case ast.Attribute(value, name) if not hasattr(Term, name):
            yield value
        case ast.Return(value) if value is not None and is_result:
            yield value


class _Finder:
    """Tells which expressions of one function are sure to be computations."""

    def __init__(self, statics: Statics, classes: dict[str, type]) -> None:
        self.statics = statics
        self.classes = classes
        self.function = function = statics.function
        self.assigned: dict[str, ast.expr] = {}
        self.programs: set[str] = set()
        self.returns: set[ast.AST] = set()
        pending: list[ast.AST] = [*function.tree.body]
        for node in pending:
            match node:
                case ast.Assign([ast.Name(name)], value) if self._is_assigned_once(name):
                    self.assigned[name] = value
                case ast.AsyncFunctionDef(name, _, body, [decorator]) if self._is_assigned_once(
                    name
                ):
                    if statics.peek(decorator)[0] is program and not Names(body).yields:
                        self.programs.add(name)
                case ast.Return():
                    self.returns.add(node)
                case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef() | ast.expr():
                    pass
                case _:
                    pending += ast.iter_child_nodes(node)

    def _is_assigned_once(self, name: str) -> bool:
        return self.function.names.stores[name] == 1 and name not in self.function.parameters

    def is_computation(self, node: ast.expr) -> bool:
        if isinstance(node, ast.Name) and isinstance(self.assigned.get(node.id), ast.Call):
            node = self.assigned[node.id]
        if not isinstance(node, ast.Call):
            value = self.statics.peek(node)[0]
            return isinstance(value, Term) and type(value) is not Program and _runs(value, 0)
        match node.func:
            case ast.Name(name) if name in self.programs:
                return True
            case ast.Attribute(ast.Name(name), attribute) if name in self.classes:
                method = member(self.classes[name], attribute)[0]
                return type(method) is Program and _is_awaited(method)
        value = self.statics.peek(node.func)[0]
        if isinstance(called := getattr(value, "__func__", value), Program | Callee):
            return _is_awaited(called)
        if (built := built_by(value)) is not None:
            return built is Term and not any(value is each for each in _GIVE_VALUES)
        return isinstance(value, Term) and _runs(value, len(node.args))


def _is_awaited(called: Program | Callee) -> bool:
    """Whether a call of this program has to be awaited. A call of a stream does not."""
    return not (called if isinstance(called, Callee) else called.author).signature.is_stream


def _runs(term: Term, arguments: int) -> bool:
    ty = term.type
    while arguments and isinstance(ty, types.Arrow):
        ty, arguments = ty.codomain, arguments - 1
    return ty == C_ZERO or types.unbang(ty) is not None
