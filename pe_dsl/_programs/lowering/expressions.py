"""Each `await` out of its expression, with Python's order of evaluation kept.

Whatever is evaluated before an `await` and used after it goes into a temporary.
"""

from __future__ import annotations

import ast
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import BuiltinFunctionType
from typing import Any, Protocol, TypeVar

from pe_dsl._programs.lowering import core
from pe_dsl._programs.lowering.core import At, JumpLabel, changed
from pe_dsl._programs.source.names import Comprehension, Names, parameters_of
from pe_dsl._programs.source.surroundings import Surroundings
from pe_dsl._programs.source.traits import Trait

N = TypeVar("N", bound=ast.AST)

_ORDER: dict[type, tuple[str, ...]] = {
    **dict.fromkeys([ast.FunctionDef, ast.AsyncFunctionDef], ("decorator_list", "args")),
    ast.ClassDef: ("decorator_list", "bases", "keywords"),
    ast.Lambda: ("args",),
    ast.arguments: ("defaults", "kw_defaults"),
}


class Analysed(Protocol):
    """What lowering needs to know of a function. `functions.Function` explains each member."""

    tree: ast.AsyncFunctionDef
    names: Names
    around: Surroundings
    shows_frames: bool

    def is_fixed(self, name: str) -> bool: ...
    def calls(self, names: Names, trait: Trait) -> bool: ...
    def untranslatable(self, node: ast.AST, reason: str, cure: str) -> Exception: ...


class Hoisting(ABC):
    """Adds statements to `out`. An expression that a method gives back has no `await` left."""

    def __init__(self, function: Analysed) -> None:
        self.function = function
        self.out: list[core.Statement] = []
        self.waiting = set(function.names.waiting)
        self._count = 0
        self._kept: list[ast.AST] = []  # so that no `id` is reused

    @abstractmethod
    def statement(self, node: ast.stmt) -> None: ...

    @abstractmethod
    def python(self, node: ast.stmt) -> None:
        """Add a statement that has no `await`."""

    @abstractmethod
    def awaiting(self, value: ast.expr) -> ast.expr: ...

    @abstractmethod
    def yielding(self, value: ast.expr) -> None: ...

    @abstractmethod
    def in_place(self, node: ast.expr) -> bool:
        """Whether an expression with no `await` may stand in `core` without a statement."""

    def waits(self, node: object) -> bool:
        return id(node) in self.waiting

    def made(self, node: N) -> N:
        """Records which parts of newly made syntax have an `await` in them."""
        self.waiting |= Names([node]).waiting
        self._kept.append(node)
        return node

    def temporary(self, hint: str = "t") -> str:
        self._count += 1
        return f".{hint}{self._count}"

    @contextmanager
    def within(self, body: list[core.Statement]) -> Iterator[None]:
        outer, self.out = self.out, body
        yield
        self.out = outer

    @contextmanager
    def block(self) -> Iterator[JumpLabel]:
        label, body = JumpLabel(), list[core.Statement]()
        with self.within(body):
            yield label
        self.out.append(core.Labelled(label, body))

    def expression(self, node: ast.expr) -> ast.expr:
        if not self.waits(node):
            return node
        at = At(node)
        match node:
            case ast.Await(ast.IfExp(test, body, orelse)):
                arms = [changed(node, value=arm) for arm in (body, orelse)]
                return self.expression(self.made(at(ast.IfExp, test, *arms)))
            case ast.Await(ast.Call(_, [_, _]) as call) if self.builtin_in(call) is anext:
                return self._next_or_default(call)
            case ast.Await(value):
                is_call = isinstance(value, ast.Call) and self.is_path(value.func)
                return self.awaiting(self.parts(value, 1) if is_call else self.expression(value))
            case ast.Yield(value):
                self.yielding(self.expression(value or at.value(None)))
                return at.value(None)
            case ast.NamedExpr(target, value):
                result = self.saved(value)
                self.python(at.assign(target.id, result))
                return result
            case ast.IfExp(test, body, orelse):
                result = at.name(self.temporary())
                with self.block() as done:
                    with self.block() as otherwise:
                        self.jump(test, False, otherwise)
                        self.python(at.assign(result.id, self.expression(body)))
                        self.out.append(at.leave(done))
                    self.python(at.assign(result.id, self.expression(orelse)))
                return result
            case ast.BoolOp(op, values):
                return self._short_circuit(at, map(self.expression, values), isinstance(op, ast.Or))
            case ast.Compare(_, [_, _, *_]):
                return self._short_circuit(at, self._links(node), False)
            case ast.ListComp() | ast.SetComp() | ast.DictComp() | ast.GeneratorExp():
                return self._comprehension(node)
            case ast.Call() if self.builtin_in(node) is not None:
                return self.parts(node, 1)
        return self.parts(node)

    def _next_or_default(self, call: ast.Call) -> ast.expr:
        at, (iterator, default) = At(call), map(self.saved, call.args)
        taking = at.assign(
            result := self.temporary(), at(ast.Await, changed(call, args=[iterator]))
        )
        ending = at.catch(".StopAsyncIteration", None, at.assign(result, default))
        self.statement(self.made(at.trying([taking], ending)))
        return at.name(result)

    def builtin_in(self, call: ast.Call) -> object:
        """The builtin that is called by name, if any. No `await` can change what the name reads."""
        if not (isinstance(call.func, ast.Name) and self.function.is_fixed(call.func.id)):
            return None
        callee = self.function.around.stands_for(call.func)
        return callee if type(callee) in (BuiltinFunctionType, type) else None

    def is_path(self, node: ast.expr) -> bool:
        """Whether this is a fixed name or an attribute of one.

        Such a callee is not saved in a temporary, so that the translation can still see which
        program it names.
        """
        while isinstance(node, ast.Attribute):
            node = node.value
        return isinstance(node, ast.Name) and self.function.is_fixed(node.id)

    def saved(self, node: ast.expr, hint: str = "t") -> ast.expr:
        """Evaluates an expression now, and gives a temporary that holds its value."""
        at = At(node)
        if isinstance(node, ast.Constant):
            return node
        if isinstance(node, ast.Starred):
            unpacked = at(ast.Tuple, [self.parts(node)], ast.Load())
            return changed(node, value=self.saved(unpacked))
        if isinstance(node, ast.FormattedValue):
            text = at(ast.JoinedStr, [self.parts(node)])
            return at(ast.FormattedValue, self.saved(text), -1, None)
        if type(node).__name__ == "Interpolation":
            return changed(node, value=self.saved(node.value))  # type: ignore[attr-defined]
        name = self.temporary(hint)
        self.python(at.assign(name, self.expression(node)))
        return at.name(name)

    def parts(self, node: N, kept: int = 0, saves_all: bool = False) -> N:
        """Hoists the awaits out of a node that evaluates its parts in turn.

        The parts before the last `await` are saved in temporaries, except for the first `kept`
        ones.
        """
        node, slots = _slots(node)
        last = max([i for i, (owner, key, _) in enumerate(slots) if self.waits(owner[key])] + [-1])
        for index, (owner, key, is_mapping) in enumerate(slots if saves_all else slots[: last + 1]):
            part = owner[key]
            if index == last and not saves_all:
                owner[key] = self.expression(part)
            elif is_mapping:
                owner[key] = self.saved(At(part)(ast.Dict, [None], [self.expression(part)]))
            elif index >= kept:
                owner[key] = self.saved(part)
        return node

    def jump(self, test: ast.expr, when: bool, label: JumpLabel) -> None:
        """Leave if the truth of `test` is `when`. Each operand is asked for its truth just once."""
        leave = [At(test).leave(label)]
        if isinstance(test, ast.Constant) and bool(test.value) is not when:
            return
        match test:
            case ast.UnaryOp(ast.Not(), operand):
                self.jump(operand, not when, label)
            case ast.BoolOp(op, [*values, last]) if self.waits(test):
                decides = isinstance(op, ast.Or)
                with self.block() as skip:
                    for value in values:
                        self.jump(value, decides, label if decides is when else skip)
                    self.jump(last, when, label)
            case _:
                at, test = At(test), self.expression(test)
                if not self.in_place(test):
                    test = self.saved(at(ast.IfExp, test, at.value(True), at.value(False)))
                self.out.append(
                    core.IfElse(test, leave, []) if when else core.IfElse(test, [], leave)
                )

    def _short_circuit(self, at: At, values: Iterator[ast.expr], decides: bool) -> ast.expr:
        result = at.name(self.temporary())
        with self.block() as done:
            for value in values:
                self.python(at.assign(result.id, value))
                place = len(self.out)
                self.jump(result, decides, done)
            del self.out[place:]  # the last operand is not tested
        return result

    def _links(self, chain: ast.Compare) -> Iterator[ast.expr]:
        left = self.saved(chain.left)
        for operator, operand in zip(chain.ops, chain.comparators, strict=True):
            right = self.saved(operand)
            yield changed(chain, left=left, ops=[operator], comparators=[right])
            left = right

    def _comprehension(self, node: Comprehension) -> ast.expr:
        at, (first, *others) = At(node), node.generators
        rest = changed(node, generators=[changed(first, iter=at.value(None)), *others])
        if not Names([rest]).waiting:
            return changed(
                node, generators=[changed(first, iter=self.expression(first.iter)), *others]
            )
        own = Names([generator.target for generator in node.generators]).stores
        if isinstance(node, ast.GeneratorExp):
            return self._stream(node)
        names = {name: self.temporary(name) for name in own}
        rest = _renamed(rest, names)
        result, source = at.name(self.temporary()), first.iter
        if isinstance(rest, ast.DictComp):
            key = self.temporary()
            slot = at(ast.Subscript, result, at.name(key), ast.Store())
            empty: ast.expr = at(ast.Dict, [], [])
            body = [at.assign(key, rest.key), at(ast.Assign, [slot], rest.value)]
        else:
            is_list, item = isinstance(rest, ast.ListComp), self.temporary()
            empty = at(ast.List, [], ast.Load()) if is_list else at.call(".set")
            add = at.attribute(result, "append" if is_list else "add")
            body = [at.assign(item, rest.elt), at(ast.Expr, at.call(add, at.name(item)))]
        self.out.append(core.Renew([*names.values()]))
        self.python(at.assign(result.id, empty))
        self.statement(self.made(_loops(at, rest.generators, source, body)))
        return result

    def _stream(self, node: ast.GeneratorExp) -> ast.expr:
        """An asynchronous generator expression is a call of a function that yields."""
        at, first, name = At(node), node.generators[0], self.temporary("genexpr")
        source = self.expression(first.iter)
        body = _loops(at, node.generators, at.name(".0"), [at(ast.Expr, at(ast.Yield, node.elt))])
        self.statement(ast.AsyncFunctionDef(**vars(at.function(name, [".0"], [body]))))
        return at.call(name, source if first.is_async else at.call(".iter", source))


def _loops(
    at: At, generators: list[ast.comprehension], source: ast.expr, body: list[ast.stmt]
) -> ast.stmt:
    for generator in reversed(generators):
        for test in reversed(generator.ifs):
            body = [at(ast.If, test, body, [])]
        over = source if generator is generators[0] else generator.iter
        kind = ast.AsyncFor if generator.is_async else ast.For
        body = [at(kind, generator.target, over, body, [])]
    return body[0]


def _renamed(node: Any, names: Mapping[str, str]) -> Any:
    if isinstance(node, list):
        return [_renamed(each, names) for each in node]
    if isinstance(node, ast.Name):
        return changed(node, id=names.get(node.id, node.id))
    if not isinstance(node, ast.AST):
        return node
    fields = {field: _renamed(value, names) for field, value in ast.iter_fields(node)}
    if isinstance(node, ast.Lambda):
        own = {parameter.arg for parameter in parameters_of(node.args)}
        fields["body"] = _renamed(node.body, {k: v for k, v in names.items() if k not in own})
    return changed(node, **fields)


Slot = tuple[Any, Any, bool]
"""Where an expression is kept, and whether it is unpacked with `**`."""


def _slots(node: N) -> tuple[N, list[Slot]]:
    """A copy of a node, and the places of its expressions in the order of their evaluation."""
    node = changed(node, **{f: list(v) for f, v in ast.iter_fields(node) if type(v) is list})
    slots: list[Slot] = []
    if isinstance(node, ast.Dict):
        for index, written in enumerate(node.keys):
            slots += [] if written is None else [(node.keys, index, False)]
            slots.append((node.values, index, written is None))
        return node, slots
    fields = vars(node)
    for field in _ORDER.get(type(node), node._fields):
        is_list = type(fields.get(field)) is list
        owner: Any = fields[field] if is_list else fields
        for key in range(len(owner)) if is_list else [field] * (field in fields):
            if isinstance(owner[key], ast.keyword | ast.arguments):
                owner[key], inner = _slots(owner[key])
                slots += inner
            elif isinstance(owner[key], ast.expr):
                slots.append((owner, key, isinstance(node, ast.keyword) and node.arg is None))
    return node, slots
