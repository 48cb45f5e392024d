"""The code for a builtin, a primitive or an operation that has all its arguments."""

from __future__ import annotations

from abc import ABC
from collections.abc import Callable
from functools import partial

from pe_dsl._boundary.crossing import is_transparent
from pe_dsl._compiler import ir, prelude
from pe_dsl._compiler.ir import NONE, Atom, Block, Const, Local, Supplied
from pe_dsl._compiler.plan import Plan
from pe_dsl._compiler.residual import Residualiser
from pe_dsl._compiler.static import (
    NEVER,
    OPAQUE,
    RUN,
    Arguments,
    End,
    Layout,
    Picking,
    Ty,
    Value,
    abstract_algebra,
    push,
)
from pe_dsl._compiler.survey import Survey, cannot_fail, is_scalar
from pe_dsl._compiler.writer import BRANCH, LOOP, unknown
from pe_dsl._kernel import types
from pe_dsl._kernel.constants import CALL_CC, Builtin, Operation, Primitive
from pe_dsl._kernel.types import BaseType, Free, SeqType, Type
from pe_dsl._shapes import C_ZERO
from pe_dsl._source import Site
from pe_dsl._traversal import Recursion

_TAKE_A_RANGE = ("length", "index", "contains", "choose")  # as well as its tuple


class Constants(Residualiser, ABC):
    def __init__(self, survey: Survey, plan: Plan) -> None:
        super().__init__(survey)
        self.plan = plan

    # Builtins

    def builtin(self, builtin: Builtin, ty: Ty, arguments: list[Value]) -> Recursion[Value]:
        name = builtin.name
        if name == "tuple":
            return (yield self.tupled(arguments))
        if name.startswith("item"):
            return self.item(arguments[0], int(name.removeprefix("item")))
        if name in ("map", "fold", "for_each"):
            loops: dict[str, Callable[..., Recursion[Value]]] = {
                "map": self._map,
                "fold": self._fold,
                "for_each": self._for_each,
            }
            return (yield self.nested(lambda: loops[name](ty, *arguments)))
        operands: list[Atom] = yield self.atoms(arguments)
        if name in _TAKE_A_RANGE:
            operands[0] = _lazily(operands[0])
        if name == "range":
            lazily = self.let("range({0}, {1}, {2})", *operands, site=builtin.site)
            result = self.let("tuple({0})", lazily, total=True)
            result.lazily = lazily
            return result
        template = builtin.template
        if builtin.function is not None:
            template = template.replace("{f}", f"{{{len(operands)}}}")
            operands.append(Const(builtin.function))
        if cannot_fail(builtin, ty.type) or _cannot_fail_here(name, ty.type, operands):
            return self.let(template, *operands, total=True)
        return self.let(template, *operands, site=builtin.site)

    def _loop(
        self,
        sequence: Value,
        initial: Value,
        layout: Layout,
        step: Callable[[Value, Local], Recursion[Value]],
    ) -> Recursion[Value]:
        operands = yield self.spread(initial, layout, [_lazily((yield self.atom(sequence)))])
        body = Block([Local()])
        with self.at(self.inner(body, LOOP, repeats=True)):
            value = yield step(unknown(layout, body.parameters), body.parameters[0])
            if value is not NEVER:
                body.values = yield self.spread(value, layout, [])
        loop = ir.For([], operands, [body])
        self.statements.append(loop)
        return unknown(layout, loop.results)

    def _fold(self, ty: Ty, sequence: Value, initial: Value, step: Value) -> Recursion[Value]:
        accumulator = ty.part(types.signature(ty.type, 3)[1])
        return self._loop(
            sequence,
            initial,
            self.layout(accumulator),
            lambda total, item: self.result(step, [total, item], accumulator),
        )

    def _map(self, ty: Ty, sequence: Value, function: Value) -> Recursion[Value]:
        element = ty.part(types.signature(ty.type, 2)[1]._parts[0])
        items = self.let("[]")

        def step(_: Value, item: Local) -> Recursion[Value]:
            atom = yield self.atom((yield self.result(function, [item], element)))
            ir.do(self.statements, "{0}.append({1})", items, atom)
            return NONE

        yield self._loop(sequence, NONE, [], step)
        return self.let("tuple({0})", items)

    def _for_each(self, _: Ty, sequence: Value, action: Value) -> Recursion[Value]:
        yield self._loop(sequence, NONE, [], lambda _, item: self.apply(action, (item, None), RUN))
        return NONE

    # The Python boundary

    def primitive(self, primitive: Primitive, ty: Type, arguments: list[Value]) -> Recursion[Value]:
        parameters, result = types.signature(ty, primitive.arity)
        operands = self._to_python((yield self.atoms(arguments)), parameters)
        value = ir.call_python(self.statements, Const(primitive.function), operands, primitive.site)
        return self._from_python(value, result, f"the result of `{primitive.name}`", primitive.site)

    def _to_python(self, atoms: list[Atom], tys: list[Type]) -> list[Atom]:
        return [
            atom if is_transparent(ty) else self.let("{0}({1}, {2})", _TO_PYTHON, atom, Const(ty))
            for atom, ty in zip(atoms, tys, strict=True)
        ]

    def _from_python(self, value: Local, ty: Type, role: str, site: Site | None = None) -> Local:
        if isinstance(ty, Free):
            return value
        admit = Supplied(lambda machine: partial(machine.from_python, ty=ty, role=role, site=site))
        if not isinstance(ty, BaseType):
            return self.let("{0}({1})", admit, value)
        if ty.cls is type(None):
            ir.do(self.statements, "if {0} is not None: {1}({2})", value, admit, value)
            return value
        template = "{0} if type({1}) is {2} else {3}({4})"
        return self.let(template, value, value, Const(ty.cls), admit, value)

    # Operations

    def control(self, body: Value, arguments: Arguments, end: End) -> Recursion[Value]:
        """`control` at a product of algebras is `control` at the factor that `arguments` pick."""
        factor = abstract_algebra(end) if isinstance(end, Atom) else Ty(prelude.SOME_BANG)
        pointwise = self.specialised(prelude.POINTWISE, factor, body, Picking(arguments))
        if end is RUN:
            at_bang = self.specialised(prelude.CONTROL_AT_BANG, OPAQUE, pointwise)
            return (yield self.apply(at_bang, None, RUN))
        return self.call_value(self.member(end, 2), (yield self.atom(pointwise)))

    def operation(self, op: Operation, ty: Type, arguments: list[Value]) -> Recursion[Value]:
        if self.plan.inlines(op):
            return (yield self._inlined(op, arguments))
        operands: list[Atom] = yield self.atoms(arguments)
        if op == CALL_CC:
            call_cc = Supplied(lambda machine: partial(machine.call_cc, machine.meaning(op)))
            return self.call_value(self.let("{0}({1})", call_cc, *operands), runs=True)
        if op.scopes:
            perform = Supplied(lambda machine: partial(machine.perform_with, op, ty))
            thunk = self.let("{0}({1})", perform, ir.pack(self.statements, operands))
            return self.call_value(thunk, runs=True)
        parameters, computation = types.signature(ty, op.arity)
        result = types.unbang(computation)
        assert result is not None
        value = self._perform(op, self._to_python(operands, parameters))
        checked = self._from_python(value, result, f"the result of `{op.name}`")
        if result != C_ZERO:
            return checked
        ir.do(self.statements, "{0}({1})", Supplied(lambda machine: machine.returned), Const(op))
        return NEVER

    def _perform(self, op: Operation, operands: list[Atom], *blocks: Block) -> Local:
        result = Local()
        self.statements.append(ir.Perform([result], operands, blocks, operation=op))
        return result

    def _inlined(self, op: Operation, arguments: list[Value]) -> Recursion[Value]:
        """An operation of the library, whose meaning the later passes write out."""
        if op.scopes:
            scoped = self._catch if op.name == "catch" else self._local
            return (yield self.nested(lambda: scoped(op, *arguments)))
        operands: list[Atom] = yield self.atoms(arguments)
        if op.name == "raise_":
            self.statements.append(ir.Raise([], [Const(op.effect), *operands]))
            return NEVER
        if op.name in _TAKE_A_RANGE:
            operands[0] = _lazily(operands[0])
        result = self._perform(op, operands)
        if op.name == "fail":
            return NEVER
        return NONE if op.name in ("put", "tell") else result

    def _local(self, op: Operation, environment: Value, body: Value) -> Recursion[Value]:
        atom = yield self.atom(environment)
        with self.at(self.inner(Block(), BRANCH)) as block:
            yield self.finish((yield self.apply(body, None, RUN)))
        result = self._perform(op, [atom], block)
        return NEVER if block.values is None else result

    def _catch(self, op: Operation, body: Value, handler: Value) -> Recursion[Value]:
        with self.at(self.inner(Block(), LOOP)) as block:
            yield self.finish((yield self.apply(body, None, RUN)))
        if block.values is not None:
            block.values += [NONE, NONE]
        result, error, payload = ir.fresh(3)
        self.statements.append(ir.Attempt([result, error, payload], (), [block]))

        def handle() -> Recursion[Value]:
            mine = Const(op.effect)
            other = self.let("{0} is not {1} and {2} != {3}", error, mine, error, mine)
            again = Block([], [ir.Raise([], [error, payload])])
            self.statements.append(ir.Guard([], [other], [again]))
            return self.apply(handler, push([payload]), RUN)

        failed = self.let("{0} is not None", error, total=True)
        return (yield self.branch(failed, handle, lambda: self.apply(result, None, None), True))


_TO_PYTHON = Supplied(lambda machine: machine.to_python)


def _lazily(sequence: Atom) -> Atom:
    return sequence.lazily or sequence if isinstance(sequence, Local) else sequence


def _cannot_fail_here(name: str, ty: Type, operands: list[Atom]) -> bool:
    """The builtins that give a result for these operands, or do but may be slow about it."""
    if name in ("//", "%"):
        divisor = operands[1].value if isinstance(operands[1], Const) else None
        return type(divisor) is int and 0 < divisor < 1 << 64
    if name == "contains":
        return is_scalar(types.signature(ty, 2)[0][1])
    return name == "seq" or (name == "+" and type(ty._parts[0]) is SeqType)
