"""Keeps a subterm that is used many times from being compiled, or computed, many times.

A term is a graph, and inlining at every use could take exponential time. So writing a subterm again
costs fuel, of which there is an amount in proportion to the term's size. When that is spent, each
subterm is written once more, as a function, and is called from then on.
"""

from __future__ import annotations

from pe_dsl._compiler.evaluation.engine import Engine
from pe_dsl._compiler.evaluation.residual import atom, finished
from pe_dsl._compiler.evaluation.static import Arguments, StaticEnvironment, StaticValue, WrittenBy
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder
from pe_dsl._compiler.ir.nodes import Block, Label, Local, Scope
from pe_dsl._kernel.constants import Builtin
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.terms import App, Constant, If, Term
from pe_dsl._kernel.types import SeqType
from pe_dsl._models.mutability import may_change
from pe_dsl._support.traversal import Recursion

_KEPT = forms.form("{0}[0]", 1)


def computed(pe: Engine, term: Term, env: StaticEnvironment) -> Recursion[StaticValue]:
    """The value of a term that needs code. Code that is sure to have run is not written again."""
    home, place, is_shared = env.home(term), pe.writer.place, id(term) in pe.survey.shared
    if id(term) in pe.survey.volatile or env.author is WrittenBy.COMPILER:
        return _until_an_effect(pe, term, home) if is_shared else pe.evaluate(term, env, None, None)
    if (is_shared or home.place.repeats != place.repeats) and is_data(term.type):
        if may_change(term.type):  # it is one object just if it is one subterm
            return _once(pe, term, home, True) if is_shared else pe.evaluate(term, env, None, None)
        if home.place.repeats != place.repeats and _is_costly(term):
            return _once(pe, term, home, keep=True)
    return _once(pe, term, home, keep=False) if is_shared else pe.evaluate(term, env, None, None)


def _once(pe: Engine, term: Term, home: StaticEnvironment, keep: bool) -> Recursion[StaticValue]:
    writer = pe.writer
    known = home.known.get(id(term))
    if known is not None and (known[1] is home.place or writer.surrounds(known[1])):
        return known[0]  # type: ignore[no-any-return]
    place = home.place if id(term) in pe.survey.total else writer.place
    if place is home.place or (not keep and pe.affords(term, home)):
        value = yield from writer.within(place, pe.evaluate(term, home, None, None))
    else:
        value = yield from cached(pe, term, home, None)
    home.known[id(term)] = value, place
    return value


def _until_an_effect(pe: Engine, term: Term, home: StaticEnvironment) -> Recursion[StaticValue]:
    """Like `_once`, for a term that reads a mutable object: any effect makes its value stale."""
    writer = pe.writer
    now = writer.effects, writer.place.repeats
    known = home.known.get(id(term))
    if known is not None and known[2] == now and writer.surrounds(known[1]):
        return known[0]  # type: ignore[no-any-return]
    if pe.affords(term, home):
        value = yield from pe.evaluate(term, home, None, None)
    else:
        if ("function", id(term)) not in home.known:
            label = home.known["function", id(term)] = Label()
            code = finished(pe, pe.evaluate(term, home, None, None))
            yield from writer.function(label, [], code, reused=True)
        value = writer.out.call(home.known["function", id(term)], [], writer.trace)
    home.known[id(term)] = value, writer.place, now
    return value


def cached(
    pe: Engine, term: Term, home: StaticEnvironment, arguments: Arguments
) -> Recursion[StaticValue]:
    """Writes code that evaluates a term when it is first needed, and keeps the value in a list."""
    writer = pe.writer

    def filling(cell: Local) -> Recursion[Block]:
        writer.place.repeats = home.place.repeats
        value = yield from atom(pe, (yield from pe.evaluate(term, home, arguments, None)))
        writer.out.do(forms.APPEND, cell, value)
        return writer.out.give([value])

    if ("cell", id(term)) not in home.known:
        made = home.known["cell", id(term)] = home.place.out.compute(forms.NEW_LIST), Label()
        yield from writer.function(made[1], [], filling(made[0]), reused=True)
    cell, fill = home.known["cell", id(term)]
    full, either, result = Builder(), Builder(), Local()
    either.guard(cell, full.give([full.compute(_KEPT, cell)]))
    writer.out.add(Scope([result], None, either.give([either.call(fill, [], writer.trace)])))
    return result


def _is_costly(term: Term) -> bool:
    """Whether some data is worth keeping, rather than computing each time round."""
    head = term
    while type(head) is App:
        head = head.function
    if type(head) is Constant and type(builtin := head.meaning) is Builtin:
        copies = type(term.type) is SeqType and builtin.name in ("+", "*", "slice", "characters")
        return copies or builtin.name in ("map", "fold")
    return type(term) is not If
