"""Writes the calls that are left for run time: unknown, too large to inline, or recursive."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from pe_dsl._compiler.evaluation import prelude
from pe_dsl._compiler.evaluation.engine import Engine
from pe_dsl._compiler.evaluation.residual import (
    atom,
    atoms,
    dictionary,
    finished,
    invoke,
    site_of,
    spread,
    unknowns,
)
from pe_dsl._compiler.evaluation.sharing import cached
from pe_dsl._compiler.evaluation.static import (
    OPAQUE,
    RUN,
    Applied,
    Arguments,
    End,
    Instance,
    Match,
    Recursive,
    Resumer,
    StaticClosure,
    StaticEnvironment,
    StaticValue,
    Tuple,
    Ty,
    Worker,
    pop,
    resolve,
)
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.nodes import THUNK, Atom, Label, Local, Supplied
from pe_dsl._kernel.constants import Builtin
from pe_dsl._kernel.terms import Abs, App, Constant, Term, TypeAbs, Var
from pe_dsl._kernel.types import Quantified
from pe_dsl._support.traversal import Recursion

_SPEND = Supplied("spend", None, lambda link: link.budget.spend)


def call_unknown(
    pe: Engine, function: Atom, arguments: Arguments, end: End
) -> Recursion[StaticValue]:
    while arguments is not None:
        argument = arguments[0]
        if isinstance(argument, Match):
            return (yield from pe.apply(function, arguments, end))
        arguments = arguments[1]
        if not isinstance(argument, Instance):
            function = invoke(pe, function, (yield from atom(pe, argument)))
        elif argument.computation:
            function = invoke(pe, function, (yield from dictionary(pe, argument.type)))
    return invoke(pe, function, kind=THUNK) if end is RUN else function


def call_resumer(pe: Engine, resumer: Resumer, arguments: Arguments) -> Recursion[StaticValue]:
    values = []
    while arguments is not None:
        value, arguments = pop(arguments)
        values.append(value)
    return invoke(pe, resumer.closure, *(yield from atoms(pe, values)), kind=resumer.kind)


def call_closure(
    pe: Engine, closure: StaticClosure, arguments: Arguments, end: End
) -> Recursion[StaticValue]:
    term, home = closure.term, closure.env.home(closure.term)
    ty = resolve(term.type, home)
    if type(ty.type) is Quantified and not ty.type.computation and not ty.is_computation:
        erased = yield from cached(pe, term, home, (Instance(OPAQUE, False), None))
        return (yield from pe.apply(erased, arguments, end))
    if ("worker", id(term)) not in home.known:
        worker, writing = _worker(pe, ty, closure, partial(pe.evaluate, term, home))
        home.known["worker", id(term)] = worker
        yield from writing
    return (yield from _call(pe, home.known["worker", id(term)], arguments, end))


def call_recursive(
    pe: Engine, value: Recursive, arguments: Arguments, end: End
) -> Recursion[StaticValue]:
    functional = value.functional
    unfold = partial(pe.apply, functional)
    if type(functional) is StaticClosure and not functional.given and not value.is_tied:
        term, home = functional.term, functional.env.home(functional.term)
        value = home.known.setdefault(("fix", id(term)), value)
        unfold = partial(pe.evaluate, term, home)
        if (group := _group(pe, term, home)) is not None:
            return group

    def body(given: Arguments, its_end: End) -> Recursion[StaticValue]:
        if pe.plan.counts_steps:
            pe.writer.out.do(forms.calling(0), _SPEND)
        return (yield from unfold(given if value.is_tied else (value, given), its_end))

    if value.worker is None:
        value.worker, writing = _worker(pe, value.type, functional, body)
        yield from writing
    return (yield from _call(pe, value.worker, arguments, end))


def _group(pe: Engine, functional: Term, home: StaticEnvironment) -> Tuple | None:
    """Recognises mutual recursion, and gives the tuple of its functions.

    The pattern is fix(λself. !(f₁, …, fₙ)), where each fᵢ has a computation type.
    """
    if ("group", id(functional)) not in home.known:
        members = _members(functional)
        group = home.known["group", id(functional)] = Tuple([], 0) if members else None
        if isinstance(functional, Abs) and group is not None:
            itself = Applied(StaticClosure(prelude.RETURN, pe.glue), [group], Ty(prelude.SOME_BANG))
            env = home.bind(functional.variable, itself, home.place)
            for member in members:
                group.items.append(
                    Recursive(StaticClosure(member, env), resolve(member.type, env), True)
                )
    return home.known["group", id(functional)]  # type: ignore[no-any-return]


def _members(functional: Term) -> list[Term]:
    match functional:
        case Abs(_, TypeAbs(_, Abs(rest, App(Var(called), term)))) if called is rest:
            items = []
            while type(term) is App:
                items.append(term.argument)
                term = term.function
            meaning = term.meaning if type(term) is Constant else None
            is_tuple = type(meaning) is Builtin and meaning.name == "tuple"
            if is_tuple and all(item.type.is_computation for item in items):
                return items[::-1]
    return []


def _worker(
    pe: Engine,
    ty: Ty,
    source: StaticValue,
    body: Callable[[Arguments, End], Recursion[StaticValue]],
) -> tuple[Worker, Recursion[Label]]:
    """Declares a worker, and gives the action that writes its body, which may call the worker."""
    parameters: list[Local] = []
    layouts, arguments, end = unknowns(pe, ty, parameters)
    worker = Worker(Label(site_of(source)), layouts, end is RUN)
    code = finished(pe, body(arguments, end))
    return worker, pe.writer.function(worker.function, parameters, code, reused=True)


def _call(pe: Engine, worker: Worker, arguments: Arguments, end: End) -> Recursion[StaticValue]:
    operands: list[Atom] = []
    for layout in worker.layouts:
        assert arguments is not None
        argument, arguments = arguments
        assert not isinstance(argument, Match)
        if not isinstance(argument, Instance):
            yield from spread(pe, argument, layout, operands)
        elif argument.computation:
            operands.append((yield from dictionary(pe, argument.type)))
    pe.writer.effects += worker.runs
    result = pe.writer.out.call(worker.function, operands, pe.writer.trace)
    return result if worker.runs else (yield from pe.apply(result, arguments, end))
