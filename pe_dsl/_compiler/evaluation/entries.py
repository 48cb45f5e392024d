"""The functions by which Python enters a compiled term.

A term of type A₁ → … → !R has one entry, `call`, which takes the arguments and the layers' inputs.
If computations cross to Python, or the term has another type, there is `value` for the term
itself, `start` to run any thunk under the layers, and `reflect` to make one. A term that is awaited
at run time has `part` in place of `value`. That entry runs the term on a tuple of arguments.
"""

from __future__ import annotations

import operator
from collections.abc import Callable

from pe_dsl._boundary.crossing import is_transparent
from pe_dsl._compiler.analysis.survey import Survey
from pe_dsl._compiler.evaluation import prelude
from pe_dsl._compiler.evaluation.evaluator import PartialEvaluator
from pe_dsl._compiler.evaluation.residual import finished
from pe_dsl._compiler.evaluation.static import (
    OPAQUE,
    RUN,
    Applied,
    Argument,
    Instance,
    StaticValue,
    Ty,
    push,
)
from pe_dsl._compiler.evaluation.writer import UnitWriter
from pe_dsl._compiler.ir.builder import fresh
from pe_dsl._compiler.ir.nodes import Atom, Block, Const, Label, Local, Supplied, Unit
from pe_dsl._compiler.plan import Plan
from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import lam
from pe_dsl._forms.python.gradual import unchanged
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import ANY
from pe_dsl._support.traversal import Recursion, trampoline
from pe_dsl.handlers._layers import python


def evaluate(term: Term, survey: Survey, plan: Plan) -> Unit:
    """The unit for a term. Its functions may have free locals, so `lift` must follow."""
    writer, entries = UnitWriter(), {}

    def entry(
        name: str,
        parameters: list[Local],
        code: Callable[[PartialEvaluator], Recursion[StaticValue]],
    ) -> None:
        def body() -> Recursion[Block]:
            pe = PartialEvaluator(survey, plan, writer, literals if name == "call" else ())
            return (yield from finished(pe, code(pe)))

        entries[name] = trampoline(writer.function(Label(), parameters, body()))

    def started(
        pe: PartialEvaluator, computation: StaticValue, convert: Atom
    ) -> Recursion[StaticValue]:
        return pe.evaluate(plan.start, pe.glue, push([computation, convert, *inputs]), RUN)

    def calling(pe: PartialEvaluator) -> Recursion[StaticValue]:
        assert signature is not None
        given, result = iter(parameters), signature.result
        arguments: list[Argument] = [
            Instance(OPAQUE, False) if ty is None else next(given) for ty in signature.steps
        ]
        export = Supplied("export", None, lambda link: lambda value: link.to_python(value, result))
        function = yield from pe.value(term, pe.root)
        computation = Applied(function, arguments, Ty(prelude.SOME_BANG))
        return (
            yield from started(
                pe, computation, Const(unchanged) if is_transparent(result) else export
            )
        )

    def reflecting(pe: PartialEvaluator) -> Recursion[StaticValue]:
        def thunk(make: Term, convert: Term) -> Term:
            computation = plan.reflect(python(operator.call, make))
            return let(computation, lambda x: ret(python(operator.call, convert, x)))

        function = yield from pe.value(lam(ANY, lambda m: lam(ANY, lambda f: thunk(m, f))), pe.glue)
        return Applied(function, [*pair], Ty(prelude.SOME_BANG))

    def running(pe: PartialEvaluator, arguments: Local) -> Recursion[StaticValue]:
        function = yield from pe.value(term, pe.root)
        return (yield from pe.apply(function, push([arguments]), RUN))

    inputs, pair, signature = fresh(plan.inputs), fresh(2), survey.signature
    literals = fresh(len(survey.objects) if plan.is_given_literals else 0)
    if plan.has_one_entry and signature is not None:
        parameters = fresh(len(signature.parameters))
        entry("call", [*literals, *parameters, *inputs], calling)
    else:
        if survey.is_part:
            entry("part", [arguments := Local()], lambda pe: running(pe, arguments))
        else:
            entry("value", [], lambda pe: pe.value(term, pe.root))
        if plan.starts:
            entry("start", [*pair, *inputs], lambda pe: started(pe, *pair))
    if plan.takes:
        entry("reflect", pair, reflecting)
    return Unit(writer.functions, entries)
