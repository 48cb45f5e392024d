"""From what is known at compile time to code: values as atoms, and the joins of branches.

At run time a function takes one argument, whatever its kind. A !B is a thunk, a pair or a sum is
a tuple, ∀X is erased, and ∀X̲ takes the dictionary (extend, delay) of an algebra.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from pe_dsl._compiler import ir, prelude
from pe_dsl._compiler.ir import Atom, Block, Const, Local, Role, Supplied
from pe_dsl._compiler.static import (
    ABSENT,
    NEVER,
    OPAQUE,
    RUN,
    Arguments,
    Closure,
    End,
    Environment,
    Instance,
    Layout,
    Recursive,
    Tuple,
    Ty,
    Value,
    Worker,
    abstract_algebra,
    push,
)
from pe_dsl._compiler.survey import Shape, Survey
from pe_dsl._compiler.writer import BRANCH, NESTING, Writer, function_of, tuple_of, unknown
from pe_dsl._kernel.terms import Abs, Term, TypeAbs
from pe_dsl._kernel.types import Arrow, CarrierType, Lolli, Quantified, TupleType
from pe_dsl._traversal import Recursion

Later = Callable[[], Recursion[Value]]
"""Code that is yet to be written, at whichever place is current then."""

_WIDEST = 16  # the most locals that one tuple is spread over


class Residualiser(Writer, ABC):
    def __init__(self, survey: Survey) -> None:
        super().__init__()
        self.survey = survey
        self.root = Environment(-1, None, self.place, None)
        self.shape = survey.shape
        self._free_algebra: ir.Function | None = None

    @abstractmethod
    def apply(self, value: Value, arguments: Arguments, end: End) -> Recursion[Value]: ...

    # Values

    def atom(self, value: Value) -> Recursion[Atom]:
        if isinstance(value, Tuple):
            return ir.pack(self.statements, (yield self.atoms(value.items)))
        if isinstance(value, Closure | Recursive):
            return (yield self._expand(value, value.type, []))
        assert isinstance(value, Local | Const | Supplied)
        return value

    def atoms(self, values: list[Value]) -> Recursion[list[Atom]]:
        atoms: list[Atom] = []
        for value in values:
            atoms.append(value if isinstance(value, Local | Const) else (yield self.atom(value)))
        return atoms

    def tupled(self, items: list[Value]) -> Recursion[Value]:
        value = tuple_of(items)
        return value if value.weight <= _WIDEST else (yield self.atom(value))

    def finish(self, value: Value) -> Recursion[None]:
        """End the current block with `value`."""
        if value is not NEVER:
            self.place.block.values = [(yield self.atom(value))]

    def _expand(self, value: Value, ty: Ty, given: list[Any]) -> Recursion[Atom]:
        """`value(*given)`, of type `ty`, by η-expansion. A computation does nothing until run."""
        end = self._end(ty)
        if end is not None:
            thunk = function_of(role=Role.THUNK) if end is RUN else function_of(Local())
            with self.writing(thunk):
                yield self.finish((yield self.apply(value, push(given), end)))
            if end is RUN:
                return self.close(thunk)
            return self.call_value(self.member(end, 1), self.close(thunk))
        parameters: list[Local] = []
        argument, result = self._parameter(ty, None, parameters)

        if not parameters:
            return (yield self.atom((yield self.result(value, [*given, argument], result))))
        function = function_of(*parameters)
        with self.writing(function):
            yield self.finish((yield self.result(value, [*given, argument], result)))
        return self.close(function)

    def result(self, function: Value, arguments: list[Any], ty: Ty) -> Recursion[Value]:
        """`function(*arguments)`, of type `ty`. If that is a computation, it is not run."""
        if ty.is_computation:
            return self._expand(function, ty, arguments)
        return self.apply(function, push(arguments), None)

    def _end(self, ty: Ty) -> End:
        if isinstance(ty.type, CarrierType):
            algebra = ty.type.algebra
            return Supplied(lambda machine: machine.dictionary(algebra))
        return RUN if self.shape(ty.type) is Shape.BANG else ty.dictionary

    def _parameter(self, ty: Ty, layout: Layout, locals_: list[Local]) -> tuple[Any, Ty]:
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

    def dictionary(self, ty: Ty) -> Recursion[Atom]:
        end = self._end(ty)
        if isinstance(end, Local | Supplied):
            return end
        if end is not RUN:
            return (yield self._members(ty))
        if self._free_algebra is None:  # written once, since its `control` has need of it
            self._free_algebra = function_of()
            with self.writing_for_reuse(self._free_algebra):
                yield self.finish((yield self._members(Ty(prelude.SOME_BANG))))
        return self.call(self._free_algebra, [])

    def _members(self, ty: Ty) -> Recursion[Atom]:
        members = prelude.DICTIONARY[: 3 if self.survey.uses_control else 2]
        return (yield self.atom(tuple_of([self.specialised(member, ty) for member in members])))

    def specialised(self, term: Term, *arguments: Ty | Value) -> Closure:
        """A term of the prelude, with its first binders given these."""
        env = self.root
        for argument in arguments:
            assert isinstance(term, Abs | TypeAbs)
            env, term = env.bind(term.variable, argument, self.place), term.body
        return Closure(term, env)

    def member(self, dictionary: End, index: int) -> Atom:
        assert isinstance(dictionary, Local | Supplied)
        return self.let(f"{{0}}[{index}]", dictionary, total=True)

    def extend(
        self, computation: Value, rest: Callable[[Local], Recursion[Value]], end: End
    ) -> Recursion[Value]:
        """`let` at an algebra that is known only by its dictionary."""
        thunk = yield self.atom(computation)
        function = function_of(Local())
        with self.writing(function) as block:
            yield self.finish((yield rest(block.parameters[0])))
        return self.call_value(self.call_value(self.member(end, 0), thunk), self.close(function))

    # Workers

    def layout(self, ty: Ty, room: int = _WIDEST) -> Layout:
        shape = self.shape(ty.type)
        if shape is Shape.SUM:
            return [None] * 3  # no deeper, since one side is absent
        if shape is Shape.PAIR:
            consumer = ty.instance(OPAQUE)
            first = consumer.type._parts[0]
            items = [consumer.part(first._parts[0]), consumer.part(first._parts[1]._parts[0])]
        elif isinstance(ty.type, TupleType) and ty.type.items:
            items = [ty.part(item) for item in ty.type.items]
        else:
            return None
        if len(items) > room:
            return None
        return [self.layout(item, room // len(items) - 1) for item in items]

    def spread(self, value: Value, layout: Layout, atoms: list[Atom]) -> Recursion[list[Atom]]:
        """Add the atoms that hold `value` in this layout."""
        if layout is None:
            atoms.append((yield self.atom(value)))
        else:
            for index, part in enumerate(layout):
                yield self.spread(self.item(value, index), part, atoms)
        return atoms

    def signature(self, ty: Ty) -> tuple[Worker, Arguments, End]:
        """A worker with no body yet, for all of a computation's arguments or a function's first."""
        function, layouts = function_of(), []
        arguments: list[Any] = []
        while (end := self._end(ty)) is None and (not arguments or ty.is_computation):
            arrow = isinstance(ty.type, Arrow | Lolli)
            layouts.append(self.layout(ty.part(ty.type._parts[0])) if arrow else None)
            argument, ty = self._parameter(ty, layouts[-1], function.body.parameters)
            arguments.append(argument)
        return Worker(function, layouts, end is RUN), push(arguments), end

    def call_worker(self, worker: Worker, arguments: Arguments, end: End) -> Recursion[Value]:
        atoms: list[Atom] = []
        for layout in worker.layouts:
            assert arguments is not None
            argument: Any
            argument, arguments = arguments
            if not isinstance(argument, Instance):
                yield self.spread(argument, layout, atoms)
            elif argument.computation:
                atoms.append((yield self.dictionary(argument.type)))
        result = self.call(worker.function, atoms)
        return result if worker.runs else (yield self.apply(result, arguments, end))

    # Branches

    def nested(self, code: Later) -> Recursion[Value]:
        """Write `code`, which opens a block: in a function of its own if this one is too deep."""
        if self.place.nesting < NESTING:
            return (yield code())
        function = function_of()
        with self.writing(function, repeats=False):
            yield self.finish((yield code()))
        return self.call(function, [])

    def branch(self, test: Atom, then: Later, otherwise: Later, barrier: bool) -> Recursion[Value]:
        arms = self.inner(Block(), BRANCH), self.inner(Block(), BRANCH)
        with self.at(arms[0]):
            left = yield then()
        with self.at(arms[1]):
            right = yield otherwise()
        if left is NEVER or right is NEVER:  # the other arm is simply what comes next
            dead, live = arms if left is NEVER else arms[::-1]
            with self.at(live):
                value = yield self._settled(right if left is NEVER else left)
            guard = ir.Guard([], [test], [dead.block], when=left is NEVER, barrier=barrier)
            self.statements.extend([guard, *live.block.statements])
            return value
        results: list[Local] = []
        arms[0].block.values, arms[1].block.values = [], []
        value = yield self._join(left, right, arms, results)
        arms[1].block.statements.insert(0, ir.Guard([], [test], [arms[0].block], barrier=barrier))
        self.statements.append(ir.Scope(results, (), [arms[1].block]))
        return value

    def _settled(self, value: Value) -> Recursion[Value]:
        """`value` without closures, which cannot leave the place that bound their variables."""
        if isinstance(value, Tuple):
            items = []
            for item in value.items:
                items.append((yield self._settled(item)))
            return tuple_of(items)
        return value if value is NEVER else (yield self.atom(value))

    def _join(self, left: Value, right: Value, arms: Any, results: list[Local]) -> Recursion[Value]:
        """A value that is `left` after the first arm and `right` after the second."""
        if left is right or (type(left) is type(right) is Const and left.value is right.value):
            return left
        tuples = [value for value in (left, right) if isinstance(value, Tuple)]
        if len(tuples) == 2 or (tuples and ABSENT in (left, right)):
            items = []
            for i in range(len(tuples[0].items)):
                items.append(
                    (yield self._join(self.item(left, i), self.item(right, i), arms, results))
                )
            return tuple_of(items)
        for value, arm in zip((left, right), arms, strict=True):
            with self.at(arm):
                arm.block.values.append((yield self.atom(value)))
        results.append(Local())
        return results[-1]
