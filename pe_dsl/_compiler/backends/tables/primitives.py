"""The code for the outcomes of one operation."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from pe_dsl._compiler.backends import operations
from pe_dsl._compiler.backends.tables.stages import SCALED, Receive
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder, fresh
from pe_dsl._compiler.ir.nodes import Atom, Atoms, Const, Local, Perform, Supplied
from pe_dsl._compiler.runtime.tables import table
from pe_dsl._errors import PEError
from pe_dsl.effects._choice import CHOOSE
from pe_dsl.effects._probability import SHARES, UNIFORM
from pe_dsl.effects._weights import count_options

_OUTCOMES = Supplied("outcomes", None, lambda link: link.base._outcomes)
_COUNT = forms.form("len({0}) or {1}({0})", 2)


def is_known(perform: Perform) -> bool:
    """Any other is a user's, or lifts a value from Python, and its results have to be checked."""
    return perform.operation == CHOOSE or perform.operation in SHARES


def table_of(perform: Perform, out: Builder, needs_keys: Atom, weighs: bool) -> Atom:
    if not weighs:
        return out.python(Const(table.of_options), perform.arguments[0], needs_keys)
    return out.python(Const(table.of_shares), _shares(perform, out), needs_keys)


def outcomes(
    perform: Perform, out: Builder, weight: Atom, ledger: Atom | None
) -> tuple[Atom, Receive]:
    """What to loop over, for a path of this weight."""
    if ledger is None:
        options = perform.arguments[0] if is_known(perform) else _of_the_monad(perform, out)
        return options, _receiving(perform, lambda _, item: (item, []))
    if perform.operation == UNIFORM:
        share = out.compute(SCALED, weight, ledger, _count(perform, out))
        return perform.arguments[0], _receiving(perform, lambda _, item: (item, [share]))
    rows, denominator = _parts(_shares(perform, out), out)
    scaled = out.compute(SCALED, weight, ledger, denominator)

    def split(step: Builder, item: Local) -> tuple[Atom, list[Atom]]:
        step.from_one(row := fresh(2), item)
        return row[0], [scaled, row[1]]

    return rows, _receiving(perform, split)


def _receiving(
    perform: Perform, split: Callable[[Builder, Local], tuple[Atom, list[Atom]]]
) -> Receive:
    def receive(step: Builder, item: Local) -> list[Atom]:
        value, weight = split(step, item)
        if is_known(perform):
            step.assign(perform.results, [value])
        else:
            operations.receive(step, perform, value)
        return weight

    return receive


def _count(perform: Perform, out: Builder) -> Atom:
    [options] = perform.arguments
    if type(options) is Const and options.value:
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
    if type(argument := perform.arguments[0]) is Const:
        with suppress(PEError):  # it is an error only if a path gets here
            return Const(shares(argument.value))
    return out.python(Const(shares), argument, trace=perform.trace)


def _of_the_monad(perform: Perform, out: Builder) -> Atom:
    return out.python(_OUTCOMES, operations.call(out, perform), trace=perform.trace)
