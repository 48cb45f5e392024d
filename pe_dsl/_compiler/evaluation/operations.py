"""Writes the code for an operation, a handler or `control` that has all its arguments."""

from __future__ import annotations

import ast
from functools import partial

from pe_dsl._compiler.evaluation import prelude
from pe_dsl._compiler.evaluation.branches import nested
from pe_dsl._compiler.evaluation.engine import Engine
from pe_dsl._compiler.evaluation.residual import (
    atom,
    atoms,
    closure,
    finished,
    invoke,
    member,
    site_of,
    specialised,
)
from pe_dsl._compiler.evaluation.static import (
    NEVER,
    OPAQUE,
    RUN,
    Argument,
    Arguments,
    End,
    Instance,
    Picking,
    Resumer,
    StaticClosure,
    StaticValue,
    Ty,
    abstract_algebra,
    push,
    tuple_of,
)
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.crossing import from_python
from pe_dsl._compiler.ir.nodes import (
    CLAUSE,
    NONE,
    Atom,
    Compute,
    Const,
    Handle,
    Kind,
    Label,
    Local,
    Perform,
    Supplied,
    Suspend,
    Try,
)
from pe_dsl._forms.python.steps import SHARING, Step, step_of
from pe_dsl._kernel import scope, types
from pe_dsl._kernel.constants import CALL_CC, RETHROW, THROW, TRY, Handling, Operation
from pe_dsl._kernel.types import ANY, UNIT, Quantified, Type, TypeVariable
from pe_dsl._models.cursors import IN_ANY, IN_RANGE, NEXT_ONCE
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.traversal import Recursion
from pe_dsl.handlers._errors import RAISED
from pe_dsl.monads._signals import Thrown, throw

_IS_ERROR = forms.form("{0}.error == {1}", 2)
_PAYLOAD = forms.form("{0}.payload", 1)


def operation(
    pe: Engine, op: Operation, ty: Type, arguments: list[StaticValue]
) -> Recursion[StaticValue]:
    plan, writer = pe.plan, pe.writer
    if (step := step_of(op)) is not None:
        if step.once and (plan.uses_iterators if step in IN_ANY + IN_RANGE else not plan.branches):
            step = step.once
        return (yield from _step(pe, step, ty, arguments))
    if op in plan.expansions:
        return (yield from pe.evaluate(plan.expansions[op], pe.glue, push(arguments), RUN))
    if op == TRY:
        return (yield from nested(pe, _try(pe, arguments[0])))
    operands = yield from atoms(pe, arguments)
    out, result = writer.out, types.unbang(types.signature(ty, op.arity)[1])
    assert result is not None
    writer.effects += 1
    value = Local(is_unit=result == UNIT)
    if op == THROW:
        out.python(Const(throw), *operands, trace=writer.trace)
    elif op == RETHROW:
        _rethrow(pe, out, operands[0], is_exception=False)
    elif (op.scopes or op == CALL_CC) and not plan.on_machine:
        operate = Supplied(
            "operate", (op, id(ty)), lambda link: partial(link.operate, op, ty, link.meanings[op])
        )
        computation = out.python(operate, *operands, trace=writer.trace)
        given = yield from atom(
            pe, (yield from pe.evaluate(plan.reflect, pe.glue, (computation, None), RUN))
        )
        return from_python(writer.out, given, result, f"the result of `{op.name}`", writer.trace)
    elif plan.may_throw(op):
        inner, failure, caught = Builder(), Local(), Builder()
        inner.add(Perform(fresh(1), writer.trace, op, ty, operands))
        out.add(Try([failure, value], None, Const(Thrown), inner.give(inner.statements[0].results)))
        _rethrow(pe, caught, failure, is_exception=True)
        out.guard(out.compute(forms.IS_NONE, failure), caught.give(None), when=False)
    else:
        out.add(Perform([value], writer.trace, op, ty, operands))
    return NEVER if result == C_ZERO else value


def _constant(value: object) -> Atom:
    return _SHARING if value is SHARING else Const(value)


_SHARING = Supplied("sharing", None, lambda link: link.sharing)


def _step(pe: Engine, step: Step, ty: Type, arguments: list[StaticValue]) -> Recursion[StaticValue]:
    operands = [*(yield from atoms(pe, arguments)), *map(_constant, step.constants)]
    writer, result = pe.writer, types.unbang(types.signature(ty, step.arity)[1])
    writer.effects += 1
    if step is NEXT_ONCE:
        return tuple_of(
            [writer.out.compute(forms.NEXT_ITEM, *operands, trace=writer.trace), operands[0]]
        )
    has_value = result != C_ZERO and (step.update is not None or isinstance(step.tree, ast.expr))
    results = fresh(step.results if has_value else 0)
    writer.out.add(Compute(results, writer.trace, forms.Python(step), operands))
    if not results:
        return NEVER if result == C_ZERO else NONE
    return results[0] if len(results) == 1 else tuple_of([*results])


def _try(pe: Engine, body: StaticValue) -> Recursion[StaticValue]:
    writer, failure, value = pe.writer, Local(), Local()
    block = yield from writer.within(writer.inner(), finished(pe, pe.apply(body, None, RUN)))
    writer.out.add(Try([failure, value], None, Const(BaseException), block))
    return tuple_of([failure, value])


def _rethrow(pe: Engine, out: Builder, raised: Atom, is_exception: bool) -> None:
    """Raise an error that has come from Python, in a `Thrown` or in a `Raised`."""
    trace = pe.writer.trace
    if pe.plan.on_machine:
        request = out.pack([Supplied("rethrow", None, lambda link: link.world.rethrow), raised])
        out.add(Suspend(fresh(1), trace, request))
        return
    for error in pe.plan.caught:
        arm, role = Builder(), f"the payload of `{error.name}`"
        payload = from_python(arm, arm.compute(_PAYLOAD, raised), error.type, role, trace)
        original = raised if is_exception else None
        arm.add(Perform(fresh(1), trace, error._raising, error._raise.type, [payload], original))
        out.guard(out.compute(_IS_ERROR, raised, Const(error)), arm.give(None))
    if is_exception:
        out.python(Const(throw), raised, trace=trace)
    else:
        out.add(Perform(fresh(1), trace, RAISED, types.arrows([ANY], types.bang(C_ZERO)), [raised]))


def handle(
    pe: Engine, handling: Handling, ty: Ty, arguments: list[StaticValue]
) -> Recursion[StaticValue]:
    writer, count = pe.writer, len(handling.operations)
    body, on_return, resuming = arguments[0], arguments[count + 1], Kind("resume")
    state = yield from atoms(pe, arguments[count + 2 :])
    block = yield from writer.within(writer.inner(), finished(pe, pe.apply(body, None, RUN)))
    last = fresh(1 + len(state))
    ending = yield from writer.within(
        writer.inner(last), finished(pe, pe.apply(on_return, push(last), RUN))
    )
    tys, answer = types.signature(ty.type, handling.arity)
    places = [i for i, op in enumerate(handling.operations) if pe.plan.may_perform(op)]
    clauses = []
    for i in places:
        clause = _clause(
            pe, arguments[1 + i], ty.part(tys[1 + i]), handling.operations[i], len(state), resuming
        )
        clauses.append((yield from clause))
    result = Local(is_unit=types.unbang(answer) == UNIT)
    operations, clean_ups = (
        [handling.operations[i] for i in places],
        [handling.clean_ups[i] for i in places],
    )
    writer.out.add(
        Handle(
            [result],
            writer.trace,
            operations,
            clean_ups,
            handling.standing,
            resuming,
            clauses,
            state,
            block,
            ending,
        )
    )
    writer.effects += 1
    return result


def _clause(
    pe: Engine, clause: StaticValue, ty: Ty, op: Operation, state: int, resuming: Kind
) -> Recursion[Local]:
    arguments: list[Argument] = []
    while isinstance(ty.type, Quantified):
        arguments.append(Instance(OPAQUE, ty.type.computation))
        ty = ty.instance(OPAQUE)
    parameters = fresh(op.arity + 1 + state)
    resumer = Resumer(
        parameters[op.arity], resuming, ty.part(types.signature(ty.type, op.arity + 1)[0][-1])
    )
    arguments += [*parameters[: op.arity], resumer, *parameters[op.arity + 1 :]]
    label = Label(site_of(clause))
    if isinstance(clause, StaticClosure) and not clause.given:
        code = pe.evaluate(clause.term, clause.env, push(arguments), RUN)
        if all(
            type(v) is TypeVariable and not v.computation for v in scope.members(clause.term._free)
        ):
            label = Label(label.site, source=id(clause.term))
    else:
        code = pe.apply(clause, push(arguments), RUN)
    return closure(pe, CLAUSE, parameters, code, label)


def control(
    pe: Engine, body: StaticValue, arguments: Arguments, end: End
) -> Recursion[StaticValue]:
    """`control` at a product of algebras is `control` at the factor that `arguments` pick."""
    factor = abstract_algebra(end) if isinstance(end, Local | Supplied) else Ty(prelude.SOME_BANG)
    pointwise = specialised(pe, prelude.POINTWISE, factor, body, Picking(arguments))
    if end is RUN:
        at_bang = specialised(pe, prelude.CONTROL_AT_BANG, OPAQUE, pointwise)
        return (yield from pe.apply(at_bang, None, RUN))
    return invoke(pe, member(pe, end, 2), (yield from atom(pe, pointwise)))
