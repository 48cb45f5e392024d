"""Where the partial evaluator puts the code that is left for run time."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from pe_dsl._compiler import ir
from pe_dsl._compiler.ir import Atom, Block, Const, Function, Local, Role, Statement
from pe_dsl._compiler.static import ABSENT, Layout, Place, Tuple, Value
from pe_dsl._source import Site

# CPython refuses 21 nested loops or `try`s, and 101 indents. The later passes need some of each.
NESTING = 40
BRANCH, LOOP = 1, 4  # what each kind of block uses of that


class Writer:
    def __init__(self) -> None:
        self.functions: list[Function] = []  # each before the one that it was written within
        self.place = Place(Block(), 0, 0, 0)
        self.place.open = True
        self.floor = 0  # the places before this one may not surround the code being written
        self._places = 0

    @property
    def statements(self) -> list[Statement]:
        return self.place.block.statements

    def let(
        self, template: str, *operands: Atom, total: bool = False, site: Site | None = None
    ) -> Local:
        return ir.let(self.statements, template, *operands, total=total, site=site)

    def inner(self, block: Block, nesting: int, repeats: bool = False) -> Place:
        """A place for `block`, within the current one."""
        self._places += 1
        around = self._places if repeats else self.place.repeats
        return Place(block, self._places, self.place.nesting + nesting, around)

    @contextmanager
    def at(self, place: Place) -> Iterator[Block]:
        before, was_open = self.place, place.open
        self.place, place.open = place, True
        yield place.block
        self.place, place.open = before, was_open

    @contextmanager
    def writing(self, function: Function, repeats: bool = True) -> Iterator[Block]:
        """Write a function that is used here only."""
        with self.at(self.inner(function.body, -self.place.nesting, repeats)) as block:
            yield block
        self.functions.append(function)

    @contextmanager
    def writing_for_reuse(self, function: Function) -> Iterator[Block]:
        """Write a function that may be used from elsewhere, so cannot rely on what is here."""
        before = self.floor
        with self.writing(function) as block:
            self.floor = self.place.serial
            yield block
        self.floor = before

    def surrounds(self, place: Place) -> bool:
        """Whether what has been written at `place` is sure to have run before now."""
        return place.open and place.serial >= self.floor

    def call(self, function: Function, operands: list[Atom]) -> Local:
        result = Local()
        self.statements.append(ir.Call([result], operands, function=function))
        return result

    def call_value(self, function: Atom, *arguments: Atom, runs: bool = False) -> Local:
        result = Local()
        self.statements.append(ir.Call([result], [function, *arguments], runs=runs))
        return result

    def close(self, function: Function) -> Local:
        result = Local()
        self.statements.append(ir.Close([result], function=function))
        return result

    def item(self, value: Value, index: int) -> Value:
        if isinstance(value, Tuple):
            return value.items[index]
        if isinstance(value, Const):
            return ABSENT if value.value is None else Const(value.value[index])
        assert isinstance(value, Local | ir.Supplied)
        return self.let(f"{{0}}[{index}]", value, total=True)


def function_of(*parameters: Local, role: Role = Role.PLAIN) -> Function:
    return Function(Block(list(parameters)), role)


def unknown(layout: Layout, locals_: list[Local]) -> Value:
    """A value that is known only at run time, in new locals."""
    if layout is None:
        locals_.append(Local())
        return locals_[-1]
    return tuple_of([unknown(item, locals_) for item in layout])


def tuple_of(items: list[Value]) -> Tuple:
    return Tuple(items, sum([1 + item.weight if type(item) is Tuple else 1 for item in items]))
