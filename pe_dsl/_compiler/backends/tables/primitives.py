"""The code for the outcomes of one operation."""

from __future__ import annotations

from contextlib import suppress
from typing import TypeGuard

from pe_dsl._compiler.analysis.liveness import among
from pe_dsl._compiler.backends import operations
from pe_dsl._compiler.backends.tables.stages import SCALED, OutcomeLoop
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import Atom, Atoms, Block, Const, Local, Next, Perform, Supplied
from pe_dsl._compiler.runtime.tables import table
from pe_dsl._kernel.ranges import LongRange
from pe_dsl._support.errors import PEError
from pe_dsl.effects._choice import CHOOSE
from pe_dsl.effects._probability import SHARES, UNIFORM
from pe_dsl.effects._weights import count_options

_OUTCOMES = Supplied("outcomes", None, lambda link: link.base._outcomes)
_REQUIRE_FEW = Supplied("require_few", None, lambda link: lambda xs, _: link.base._require_few(xs))
_COUNT = forms.form("len({0}) or {1}({0})", 2)


def is_known(perform: Perform) -> bool:
    """Whether an operation is one of the library's choices. Any other's results must be checked."""
    return perform.operation == CHOOSE or perform.operation in SHARES


def table_of(perform: Perform, out: Builder, key: Atom, weighs: bool) -> Atom:
    _require_few(perform, out)
    if not weighs:
        return out.python(Const(table.of_options), perform.arguments[0], key)
    return out.python(Const(table.of_shares), _shares(perform, out), key)


def outcomes(perform: Perform, out: Builder, weight: Atom, ledger: Atom | None) -> OutcomeLoop:
    step, value = Builder(), perform.results[0] if is_known(perform) else Local()
    item, factors = value, list[Atom]()
    _require_few(perform, out)
    if ledger is None:
        over = perform.arguments[0] if is_known(perform) else _of_the_monad(perform, out)
    elif perform.operation == UNIFORM:
        [over], factors = (
            perform.arguments,
            [out.compute(SCALED, weight, ledger, _count(perform, out))],
        )
    else:
        over, denominator = _parts(_shares(perform, out), out)
        item, factors = Local(), [out.compute(SCALED, weight, ledger, denominator), Local()]
    step.add(Next([item], None, Block((), (), [])))
    step.from_one([] if item is value else [value, *among(factors[1:])], item)
    if not is_known(perform):
        operations.receive(step, perform, value)
    return OutcomeLoop(over, step, factors)


def _require_few(perform: Perform, out: Builder) -> None:
    """Write the refusal of a range that is too long for a table."""
    if perform.operation in (CHOOSE, UNIFORM) and not _is_listed(options := perform.arguments[0]):
        out.do(forms.FEW_OPTIONS, options, Const(None), _REQUIRE_FEW, trace=perform.trace)


def _is_listed(argument: Atom) -> TypeGuard[Const]:
    return type(argument) is Const and type(argument.value) is not LongRange


def _count(perform: Perform, out: Builder) -> Atom:
    [options] = perform.arguments
    if _is_listed(options) and options.value:
        return Const(len(options.value))
    return out.compute(_COUNT, options, Const(count_options), trace=perform.trace)


def _parts(pair: Atom, out: Builder) -> Atoms:
    if type(pair) is Const:
        return [*map(Const, pair.value)]
    out.from_one(parts := fresh(2), pair)
    return parts


def _shares(perform: Perform, out: Builder) -> Atom:
    if (shares := SHARES.get(perform.operation)) is None:
        return out.python(Const(table.shares_of), _of_the_monad(perform, out), trace=perform.trace)
    if _is_listed(argument := perform.arguments[0]):
        with suppress(PEError):  # it is an error only if a path gets here
            return Const(shares(argument.value))
    return out.python(Const(shares), argument, trace=perform.trace)


def _of_the_monad(perform: Perform, out: Builder) -> Atom:
    return out.python(_OUTCOMES, operations.call(out, perform), trace=perform.trace)
