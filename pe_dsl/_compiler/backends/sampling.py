"""The back end for `sample`: a random operation draws in place, and evidence suspends the run."""

from __future__ import annotations

from bisect import bisect
from contextlib import suppress
from math import floor

from pe_dsl._compiler.backends.direct import lower_to_requests
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import Atom, Const, Guard, Perform, Statement, Supplied, Unit
from pe_dsl._compiler.ir.rewriting import each_function, exits, rewritten
from pe_dsl._compiler.passes.conversions import without_conversions
from pe_dsl._kernel.ranges import LongRange
from pe_dsl._kernel.types import ANY, UNIT, arrows, bang
from pe_dsl._support.errors import PEError
from pe_dsl.effects._choice import FAIL
from pe_dsl.effects._probability import FLIP, SCORE, SHARES, UNIFORM
from pe_dsl.monads._draws import thresholds

_RANDOM = Supplied("random", None, lambda link: link.draws.random)
_FLOOR, _BISECT = Const(floor), Const(bisect)

_BELOW = forms.form("{0}() < {1}", 2)
_FLIP = forms.form("{0}() < {1} if type({1}) is float and 0.0 <= {1} <= 1.0 else {2}({1})", 3)
_AMONG = forms.form("{1}[{2}({0}() * {3})]", 4)
_UNIFORM = forms.form("{1}[{2}({0}() * len({1}))] if {1} and type({1}) is tuple else {3}({1})", 4)
_SEARCHED = forms.form("{1}[{2}({3}, {0}())]", 4)


def lower_to_draws(unit: Unit) -> Unit:
    unit = each_function(without_conversions(unit), lambda _, body: rewritten(body, _drawing))
    return lower_to_requests(unit)


def _drawing(s: Statement) -> list[Statement] | None:
    if type(s) is Guard and _fails(s):  # the particles that pass wait here, to replace the others
        return [s, Perform(fresh(1), s.trace, SCORE, arrows([ANY], bang(UNIT)), [Const(1)])]
    if type(s) is not Perform or s.operation not in SHARES or s.operation == SCORE:
        return None
    out = Builder()
    out.assign(s.results, [_draw(s, out)])
    return out.statements


def _fails(guard: Guard) -> bool:
    last = guard.arm.statements[-1:]
    is_failure = any(type(s) is Perform and s.operation == FAIL for s in last)
    return is_failure and next(exits(guard.arm), None) is None


def _draw(perform: Perform, out: Builder) -> Atom:
    operation, [argument], trace = perform.operation, perform.arguments, perform.trace
    if type(argument) is Const and type(argument.value) is not LongRange:
        with suppress(PEError):  # it is an error only if a run gets here
            values, bounds = thresholds(SHARES[operation](argument.value))
            if operation == FLIP and bounds:
                return out.compute(_BELOW, _RANDOM, Const(bounds[0]))
            if operation == UNIFORM:
                return out.compute(_AMONG, _RANDOM, argument, _FLOOR, Const(float(len(values))))
            return out.compute(_SEARCHED, _RANDOM, Const(values), _BISECT, Const(bounds))
    draw = Supplied("draw", operation, lambda link: getattr(link.draws, operation.name))
    if operation == FLIP:
        return out.compute(_FLIP, _RANDOM, argument, draw, trace=trace)
    if operation == UNIFORM:
        return out.compute(_UNIFORM, _RANDOM, argument, _FLOOR, draw, trace=trace)
    return out.python(draw, argument, trace=trace)
