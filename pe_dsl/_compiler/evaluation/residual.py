"""Turns values that are known at compile time into code, where run time needs them.

At run time a function takes one argument, and a !B is a thunk. A pair or a sum is a tuple. ∀X is
erased, and ∀X̲ takes the *dictionary* of an algebra, which is its `extend` and its `delay`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pe_dsl._compiler.analysis.survey import Representation
from pe_dsl._compiler.evaluation import prelude
from pe_dsl._compiler.evaluation.engine import Engine
from pe_dsl._compiler.evaluation.static import (
    ABSENT,
    NEVER,
    OPAQUE,
    RUN,
    Applied,
    Argument,
    Arguments,
    End,
    Instance,
    LocalsLayout,
    Recursive,
    Resumer,
    StaticClosure,
    StaticValue,
    Tuple,
    Ty,
    WrittenBy,
    abstract_algebra,
    push,
    tuple_of,
    unknown,
)
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.nodes import (
    FUNCTION,
    THUNK,
    Atom,
    Block,
    Const,
    Kind,
    Label,
    Local,
    Supplied,
)
from pe_dsl._kernel.terms import Abs, App, Term, TypeAbs
from pe_dsl._kernel.types import Arrow, CarrierType, Lolli, Quantified, TupleType, is_as_is
from pe_dsl._support.source import Site
from pe_dsl._support.traversal import Recursion, deferred

_WIDEST = 16
"""The most locals that one tuple is spread over. Past this, passing them costs more than
packing."""


# Values


def atom(pe: Engine, value: StaticValue) -> Recursion[Atom]:
    """Writes the code that builds a value, and gives the atom that holds it."""
    if isinstance(value, (Local, Const, Supplied)):
        return value
    if isinstance(value, Tuple):
        items = yield from atoms(pe, value.items)
        return pe.writer.out.pack(items)
    assert isinstance(value, StaticClosure | Recursive | Resumer | Applied)
    return (yield from deferred(_expanded(pe, value, value.type, [])))


def atoms(pe: Engine, values: Sequence[StaticValue]) -> Recursion[list[Atom]]:
    found: list[Atom] = []
    for value in values:
        found.append(value if isinstance(value, (Local, Const)) else (yield from atom(pe, value)))
    return found


def tupled(pe: Engine, items: list[StaticValue]) -> Recursion[StaticValue]:
    value = tuple_of(items)
    return value if value.weight <= _WIDEST else (yield from atom(pe, value))


def item(pe: Engine, value: StaticValue, index: int) -> StaticValue:
    if isinstance(value, Tuple):
        return value.items[index]
    if isinstance(value, Const):
        return ABSENT if value.value is None else Const(value.value[index])
    assert isinstance(value, Local | Supplied)
    return pe.writer.out.compute(forms.item(index), value)


def finished(pe: Engine, code: Recursion[StaticValue]) -> Recursion[Block]:
    """Runs `code`, and ends the present block with the value that it gives."""
    value = yield from code
    values = None if value is NEVER else [(yield from atom(pe, value))]
    return pe.writer.out.give(values)


def closure(
    pe: Engine,
    kind: Kind,
    parameters: list[Local],
    code: Recursion[StaticValue],
    label: Label | None = None,
) -> Recursion[Local]:
    function = yield from pe.writer.function(label or Label(), parameters, finished(pe, code))
    return pe.writer.out.close(function, kind)


def invoke(pe: Engine, function: Atom, *arguments: Atom, kind: Kind = FUNCTION) -> Local:
    pe.writer.effects += kind is not FUNCTION
    return pe.writer.out.invoke(function, arguments, kind, pe.writer.trace)


def site_of(value: StaticValue) -> Site | None:
    """Where the user wrote a function or a computation."""
    if not isinstance(value, StaticClosure) or value.env.author is not WrittenBy.USER:
        return None
    if isinstance(value.term, Abs | TypeAbs):
        return value.term.variable.site.if_users
    return value.term.site if isinstance(value.term, App) else None


def _expanded(pe: Engine, value: StaticValue, ty: Ty, given: list[Argument]) -> Recursion[Atom]:
    """`value(*given)`, of type `ty`, by η-expansion. A computation does nothing until run."""
    end, label = end_of(pe, ty), Label(site_of(value))
    if end is RUN:
        return (yield from closure(pe, THUNK, [], pe.apply(value, push(given), end), label))
    if end is not None:
        later = yield from closure(
            pe, FUNCTION, [Local()], pe.apply(value, push(given), end), label
        )
        return invoke(pe, member(pe, end, 1), later)
    parameters: list[Local] = []
    argument, rest = _parameter(ty, None, parameters)
    code = result(pe, value, [*given, argument], rest)
    if parameters:
        return (yield from closure(pe, FUNCTION, parameters, code, label))
    return (yield from atom(pe, (yield from code)))


def result(
    pe: Engine, function: StaticValue, arguments: list[Argument], ty: Ty
) -> Recursion[StaticValue]:
    """`function(*arguments)`, of type `ty`. If that is a computation, it is not run."""
    if ty.is_computation:
        return (yield from deferred(_expanded(pe, function, ty, arguments)))
    return (yield from pe.apply(function, push(arguments), None))


def end_of(pe: Engine, ty: Ty) -> End:
    """How a value of this type is carried out, or `None` if it is no computation yet."""
    if isinstance(ty.type, CarrierType):
        algebra = ty.type.algebra
        return Supplied("algebra", id(algebra), lambda link: link.dictionary(algebra))
    return RUN if pe.survey.shape(ty.type) is Representation.BANG else ty.dictionary


def _parameter(ty: Ty, layout: LocalsLayout, locals_: list[Local]) -> tuple[Argument, Ty]:
    """An unknown argument for something of type `ty`, and the type of the result."""
    if isinstance(ty.type, Arrow | Lolli):
        return unknown(layout, locals_), ty.part(ty.type.codomain)
    assert isinstance(ty.type, Quantified)
    if not ty.type.computation:
        return Instance(OPAQUE, False), ty.instance(OPAQUE)
    locals_.append(Local())
    algebra = abstract_algebra(locals_[-1])
    return Instance(algebra, True), ty.instance(algebra)


# Algebras


def dictionary(pe: Engine, ty: Ty) -> Recursion[Atom]:
    end = end_of(pe, ty)
    if isinstance(end, Local | Supplied):
        return end
    if end is not RUN:
        return (yield from atom(pe, _members(pe, ty)))
    if "free algebra" not in pe.glue.known:  # written once, since its `control` has need of it
        label = pe.glue.known["free algebra"] = Label()
        members = pe.apply(_members(pe, Ty(prelude.SOME_BANG)), None, None)
        yield from pe.writer.function(label, [], finished(pe, members), reused=True)
    return pe.writer.out.call(pe.glue.known["free algebra"], [])


def _members(pe: Engine, ty: Ty) -> Tuple:
    members = prelude.DICTIONARY[: 3 if pe.survey.uses_control else 2]
    return tuple_of([specialised(pe, term, ty) for term in members])


def specialised(pe: Engine, term: Term, *arguments: Ty | StaticValue) -> StaticClosure:
    """A term of the prelude, with its first binders given these."""
    env = pe.glue
    for argument in arguments:
        assert isinstance(term, Abs | TypeAbs)
        env, term = env.bind(term.variable, argument, pe.writer.place), term.body
    return StaticClosure(term, env)


def member(pe: Engine, algebra: End, index: int) -> Atom:
    assert isinstance(algebra, Local | Supplied)
    return pe.writer.out.compute(forms.item(index), algebra)


def extend(
    pe: Engine, computation: StaticValue, rest: Callable[[Local], Recursion[StaticValue]], end: End
) -> Recursion[StaticValue]:
    """`let` at an algebra that is known only by its dictionary."""
    thunk, x = (yield from atom(pe, computation)), Local()
    function = yield from closure(pe, FUNCTION, [x], rest(x))
    return invoke(pe, invoke(pe, member(pe, end, 0), thunk), function)


# Workers


def layout_of(pe: Engine, ty: Ty, room: int = _WIDEST) -> LocalsLayout:
    """Chooses how to spread a value of this type over at most `room` locals."""
    shape = pe.survey.shape(ty.type)
    if shape is Representation.SUM:
        return [None] * 3  # no deeper, since one side is absent
    if shape is Representation.PAIR:
        consumer = ty.instance(OPAQUE)
        first = consumer.type._parts[0]
        items = [consumer.part(first._parts[0]), consumer.part(first._parts[1]._parts[0])]
    elif isinstance(ty.type, TupleType) and ty.type.items and not is_as_is(ty.type):
        items = [ty.part(part) for part in ty.type.items]
    else:
        return None
    if len(items) > room:
        return None
    return [layout_of(pe, part, room // len(items) - 1) for part in items]


def spread(
    pe: Engine, value: StaticValue, layout: LocalsLayout, into: list[Atom]
) -> Recursion[list[Atom]]:
    """Add the atoms that hold `value` in this layout."""
    if layout is None:
        into.append((yield from atom(pe, value)))
    else:
        for index, part in enumerate(layout):
            yield from spread(pe, item(pe, value, index), part, into)
    return into


def unknowns(pe: Engine, ty: Ty, locals_: list[Local]) -> tuple[list[LocalsLayout], Arguments, End]:
    """New locals for all of a computation's arguments, or for a function's first."""
    layouts: list[LocalsLayout] = []
    arguments: list[Argument] = []
    while (end := end_of(pe, ty)) is None and (not arguments or ty.is_computation):
        arrow = isinstance(ty.type, Arrow | Lolli)
        layouts.append(layout_of(pe, ty.part(ty.type._parts[0])) if arrow else None)
        argument, ty = _parameter(ty, layouts[-1], locals_)
        arguments.append(argument)
    return layouts, push(arguments), end
