"""Shows quickly that a program has no mistake, so that its translation can wait for its first use.

Mistakes are reported at the definition, and the translation is what finds them. But translating
takes thirty times as long as compiling the function did, and a module defines many programs that
one process never runs. So this pass reads the syntax once, and works out every type that the
translation could give to each expression, whatever the order of the statements. If all of those
fit wherever they are passed or returned, the translation cannot fail.

This pass reports nothing itself. Whatever it does not understand, such as a handler or an inner
function, is translated at once.
"""

from __future__ import annotations

import ast
from collections.abc import Sequence
from typing import TypeAlias

from pe_dsl._forms.python.gradual import is_plain
from pe_dsl._kernel import types
from pe_dsl._kernel.terms import Program, Term
from pe_dsl._kernel.types import DYNAMIC, BaseType, TupleType, Type
from pe_dsl._programs.checking import values
from pe_dsl._programs.checking.callees import Callee
from pe_dsl._programs.checking.static_names import attribute, is_form, is_static
from pe_dsl._programs.checking.values import BOOL, INT, STR, UNIT, exact_class, scalar
from pe_dsl._programs.source.surroundings import Assumption, Surroundings
from pe_dsl._programs.source.traits import MISSING
from pe_dsl.effects import choose, condition, flip, uniform
from pe_dsl.effects._effect import Effect

Types: TypeAlias = frozenset[Type]
"""The types that an expression may be given. `DYNAMIC` is always possible, and is left out."""

_DYNAMIC: Types = frozenset()
_UNCLEAR = (
    *(ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Global, ast.Nonlocal),
    *(ast.Yield, ast.AsyncFor, ast.AsyncWith),
)


class _Unclear(Exception):
    """Only the translation can tell whether there is a mistake."""


def clearance(
    tree: ast.AsyncFunctionDef, author: Callee, around: Surroundings, is_named: bool
) -> list[Assumption] | None:
    """The assumptions on which the program is sure to translate; `None` if that is not sure.

    If it `is_named`, its name is about to be bound to the program itself.
    """
    try:
        return _Clearing(tree, author, around, is_named).assumptions
    except (_Unclear, RecursionError):
        return None


class _Clearing:
    def __init__(
        self, tree: ast.AsyncFunctionDef, author: Callee, around: Surroundings, is_named: bool
    ) -> None:
        self.author, self.around = author, around
        self.own_name = author.name if is_named else None
        *parameters, self.result = _plain_parts(author)
        self.variables = {
            name: _one(ty) for name, ty in zip(author.parameters, parameters, strict=True)
        }
        self.assumptions: list[Assumption] = []
        self.read: set[str] = set()
        self.is_stale = True  # whether a variable has gained a type since it was read
        while self.is_stale:
            self.is_stale = False
            for statement in tree.body:
                self.types(statement)

    def types(self, node: ast.AST) -> Types:
        """Checks a statement or an expression, and gives the types that the latter may have."""
        match node:
            case ast.Name() | ast.Attribute():
                return self.named(node)
            case ast.Constant(value):
                return _one(values.type_of_constant(value))
            case ast.Await(value):
                return self.awaited(value)
            case ast.Call(function, arguments, keywords):
                given = [self.types(each) for each in (function, *arguments, *keywords)]
                callee = self.peek(function)
                result = _one(values.result_of(callee))
                if any(map(exact_class, result)):  # its methods are then checked too
                    raise _Unclear
                return given[-1] if callee is abs else result
            case ast.BinOp(left, op, right):
                return self.combined(self.types(left), op, self.types(right))
            case ast.UnaryOp(op, operand):
                found = self.types(operand)
                return _one(BOOL) if isinstance(op, ast.Not) else found
            case ast.BoolOp(_, operands):
                return _DYNAMIC.union(*map(self.types, operands))
            case ast.IfExp(test, body, orelse):
                self.types(test)
                return self.types(body) | self.types(orelse)
            case ast.Assign(targets, value):
                self.assign(targets, value)
            case ast.AnnAssign(target, _, value) | ast.NamedExpr(target, value) if value:
                return self.assign([target], value)
            case ast.AugAssign(target, op, value):
                self.store(target, self.combined(self.types(target), op, self.types(value)))
            case ast.Return(value):
                self.returned(value)
            case _:
                return self.other(node)
        return _DYNAMIC

    def other(self, node: ast.AST) -> Types:
        if isinstance(node, _UNCLEAR) or getattr(node, "is_async", False):
            raise _Unclear
        if isinstance(node, ast.For | ast.comprehension):
            is_range = isinstance(node.iter, ast.Call) and self.peek(node.iter.func) is range
            self.store(node.target, _one(INT) if is_range else _DYNAMIC)
        for child in ast.iter_child_nodes(node):
            if child._fields:
                self.types(child)
        if isinstance(node, ast.Compare):
            return _one(BOOL)
        return _one(STR) if isinstance(node, ast.JoinedStr) else _DYNAMIC

    def combined(self, left: Types, op: ast.operator, right: Types) -> Types:
        found = {values.type_of_operation(a, op, b) for a in left for b in right}
        return frozenset(found) - {DYNAMIC}

    # Names

    def peek(self, node: ast.expr) -> object:
        """What a dotted name stands for, as `Statics.peek` will find it."""
        if isinstance(node, ast.Attribute):
            owner = self.peek(node.value)
            value, found = (MISSING, []) if owner is MISSING else attribute(owner, node.attr)
        elif isinstance(node, ast.Name) and not self.is_local(node.id):
            found = self.around.look_up(node.id)
            value = found[-1].value
            if node.id == self.own_name:
                return self.author
        else:
            return MISSING
        self.assumptions += found if value is MISSING else ()
        return value

    def is_local(self, name: str) -> bool:
        code = self.around.function.__code__
        return name in code.co_varnames or name in code.co_cellvars

    def named(self, node: ast.Name | ast.Attribute) -> Types:
        """A term that is used as data may be a forgotten `await`."""
        if is_static(self.peek(node)):
            raise _Unclear
        if isinstance(node, ast.Attribute):
            self.types(node.value)
            return _DYNAMIC
        self.read.add(node.id)
        return self.variables.get(node.id, _DYNAMIC)

    def assign(self, targets: Sequence[ast.expr], value: ast.expr) -> Types:
        found = self.types(value)
        for target in targets:
            if isinstance(target, ast.Tuple | ast.List) and isinstance(value, ast.Tuple):
                found = _DYNAMIC.union(*map(self.types, value.elts))
            self.store(target, found)
        return found

    def store(self, target: ast.expr, found: Types) -> None:
        if isinstance(target, ast.Tuple | ast.List):
            items = {item for ty in found if isinstance(ty, TupleType) for item in ty.items}
            for each in target.elts:
                self.store(each, (found | items) - {DYNAMIC})
        elif not isinstance(target, ast.Name):
            self.types(target)
        elif not found <= (known := self.variables.get(target.id, _DYNAMIC)):
            self.variables[target.id] = known | found
            self.is_stale |= target.id in self.read

    # Where types meet

    def returned(self, value: ast.expr | None) -> None:
        result = self.result
        if not isinstance(value, ast.Tuple):
            if any(isinstance(part, ast.Tuple) for part in _alternatives(value)):
                raise _Unclear
            return _require(_one(UNIT) if value is None else self.types(value), result)
        is_alike = isinstance(result, TupleType) and len(result.items) == len(value.elts)
        if not (is_alike or types.is_dynamic(result)):
            raise _Unclear
        for place, item in enumerate(value.elts):
            _require(self.types(item), result._parts[place] if is_alike else DYNAMIC)
        return None

    def awaited(self, node: ast.expr) -> Types:
        head = node.func if isinstance(node, ast.Call) else node
        callee = self.peek(head)
        if not is_static(callee):
            if self.types(node) or isinstance(node, ast.IfExp):
                raise _Unclear
            return _DYNAMIC
        arguments = node.args if isinstance(node, ast.Call) else []
        named = {it.arg: it.value for it in node.keywords} if isinstance(node, ast.Call) else {}
        if None in named or ast.Starred in map(type, arguments):
            raise _Unclear
        if type(callee) is Program or callee is self.author:
            author = callee.author if type(callee) is Program else self.author
            if head is node or (assumptions := author.standing()) is None:
                raise _Unclear
            self.assumptions += [each for each in assumptions if each.value is MISSING]
            return self.called(author, arguments, named)  # type: ignore[arg-type]
        if len(arguments) == 1 and not named and is_form(callee):
            return self.chosen(callee, arguments[0])
        is_an_effects = isinstance(head, ast.Attribute) and isinstance(
            self.peek(head.value), Effect
        )
        if not (is_an_effects and isinstance(callee, Term)) or named:
            raise _Unclear
        ty = callee.type
        for argument in arguments:
            if not isinstance(ty, types.Arrow):
                raise _Unclear
            self.passed(argument, ty.domain)
            ty = ty.codomain
        result = types.unbang(ty)
        if result is None or not is_plain(result) or (head is not node and not arguments):
            raise _Unclear
        return _one(result)

    def chosen(self, form: object, argument: ast.expr) -> Types:
        """The commonest forms: a choice from a range, a list of literals or a Python object."""
        found = self.types(argument)
        if form is condition and found <= {BOOL} and not isinstance(argument, ast.Constant):
            return _one(UNIT)
        match argument:
            case ast.Constant(float(chance)) if form is flip and 0 <= chance <= 1:
                return _one(BOOL)
            case _ if form is not choose and form is not uniform:
                pass
            case ast.Call(function) if self.peek(function) is range:
                return _one(INT)
            case ast.List([_, *_] as items) | ast.Tuple([_, *_] as items):
                return _DYNAMIC.union(*map(self.types, items))
            case ast.Name() | ast.Attribute() | ast.Subscript() if not found:
                return _DYNAMIC
        raise _Unclear

    def called(
        self, callee: Callee, arguments: Sequence[ast.expr], named: dict[str, ast.expr]
    ) -> Types:
        *parameters, result = _plain_parts(callee)
        if not callee.is_positional:
            raise _Unclear
        try:
            given = callee.bind(*arguments, **named)
        except TypeError:
            raise _Unclear from None
        written = {*map(id, arguments), *map(id, named.values())}  # any other is a default
        for argument, ty in zip(given, parameters, strict=True):
            if id(argument) in written and isinstance(argument, ast.expr):
                self.passed(argument, ty)
        return _one(result)

    def passed(self, argument: ast.expr, ty: Type) -> None:
        found = self.types(argument)
        if not is_plain(ty) or isinstance(argument, ast.Lambda):
            raise _Unclear
        _require(found, ty)


def _one(ty: Type) -> Types:
    return _DYNAMIC if types.is_dynamic(ty) else frozenset([ty])


def _plain_parts(callee: Callee) -> list[Type]:
    signature = callee.signature
    if signature.variables or signature.is_stream or not all(map(is_plain, signature.parts())):
        raise _Unclear
    return signature.parts()


def _require(found: Types, wanted: Type) -> None:
    for ty in found:
        accepted = wanted.as_is if isinstance(wanted, BaseType) else ()
        is_accepted = (cls := scalar(ty)) is not None and issubclass(cls, accepted)
        if not (ty == wanted or is_accepted or types.is_dynamic(wanted)):
            raise _Unclear


def _alternatives(node: ast.expr | None) -> list[ast.expr | None]:
    """The expressions that a `return` of this one may be lowered into a `return` of."""
    found = [node]
    for each in found:
        if isinstance(each, ast.IfExp | ast.BoolOp):
            found += each.values if isinstance(each, ast.BoolOp) else (each.body, each.orelse)
    return found
