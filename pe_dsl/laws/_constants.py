"""The constants that some terms or Python functions mention, as hints for the search.

A fault that shows at one value, or beyond one length, is hardly ever met by chance.
"""

from __future__ import annotations

import dis
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from inspect import getattr_static
from types import CodeType, FunctionType, MethodType
from typing import Any

from pe_dsl._forms.python.steps import step_of
from pe_dsl._kernel.constants import Axiom, Builtin, Literal, Primitive
from pe_dsl._kernel.ranges import LongRange
from pe_dsl._kernel.terms import App, Constant, Definition, Program, Term, children
from pe_dsl._kernel.types import FLOAT, INT, STR, BaseType, SeqType, TupleType, Type
from pe_dsl._printing.sources import function_of, has_programs
from pe_dsl._support.numerals import full_repr
from pe_dsl._support.source import is_library
from pe_dsl._support.traversal import postorder
from pe_dsl.laws._probes import has_computations
from pe_dsl.strategies._data import LONGEST, WIDEST, small_values
from pe_dsl.strategies._hints import Hints

_AFFORDABLE = 1100  # as a number of rounds of a loop
BRANCHING = 8  # as a number of computations in a row, each of which may multiply the outcomes
_ENDS = 16  # how many elements are taken from each end of a long literal
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_FRACTION = BaseType(Fraction)

_Value = tuple[Type, Any]


class _Mentions:
    """The constants of one subject, and what it does with numbers and sequences."""

    def __init__(self, subject: object) -> None:
        self.values: list[_Value] = []
        self.compared: set[int] = set()
        self.positions: set[int] = set()  # the numbers that may be lengths or places
        self.builtins: set[str] = set()
        self.is_opaque = False  # it runs Python code, which may do anything with a number
        self.counts_up = False  # its work grows with the size of a number
        self.recurses = False
        self.branches = False  # it runs a computation for each element, with no budget of steps
        if isinstance(subject, Term):
            for node in postorder(subject, _written_parts):
                self._note(node)
        else:
            self._read(subject)

    def _note(self, term: Term) -> None:
        match term:
            case Constant(Literal(value)) if type(value) is not LongRange:
                self.values += _pieces(term.type, value)
            case Constant(Primitive(function=function)):
                self._read(function)
                self.branches |= has_computations(term.type)
            case Program() if (written := function_of(term)) is not None and has_programs([term]):
                self._read(written)
            case Constant(meaning) if (step := step_of(meaning)) is not None:
                self._read_codes(step.codes())
            case Constant(Axiom.FIX):
                self.recurses = True
            case App():
                self._note_call(term)

    def _note_call(self, term: Term) -> None:
        head = term
        arguments: list[Term] = []
        while isinstance(head, App) and len(arguments) < 4:
            arguments.insert(0, head.argument)
            head = head.function
        builtin = head.meaning if isinstance(head, Constant) else None
        if not isinstance(builtin, Builtin) or builtin.arity != len(arguments):
            return
        name = builtin.name
        self.builtins.add(name)
        self.branches |= name in ("fold", "map") and has_computations(term.type)
        repeats = name == "*" and (term.type == STR or isinstance(term.type, SeqType))
        for place, argument in enumerate(arguments):
            if argument.type != INT:
                continue
            if isinstance(argument, Constant) and isinstance(argument.meaning, Literal):
                if name in _COMPARISONS:
                    self.compared.add(argument.meaning.value)
                if name in (*_COMPARISONS, "slice", "index", "+", "-"):
                    self.positions.add(argument.meaning.value)
            elif name == "range" or repeats or (name in ("**", "<<") and place):
                self.counts_up = True

    def _read(self, subject: object) -> None:
        """Note the constants of some functions, and of the helpers that they call by name."""
        self.is_opaque = True
        functions = _functions_of(subject)
        for function in functions:  # which grows on the way
            self._read_codes([function.__code__])
            for value in _named_values(function):
                if type(value) is not FunctionType:
                    self._note_value(value)
                elif value.__globals__ is function.__globals__ and value not in functions:
                    functions.append(value)

    def _read_codes(self, codes: Iterable[CodeType]) -> None:
        self.is_opaque = True
        for code in codes:
            for value in _loaded_constants(code):
                self._note_value(value)

    def _note_value(self, value: object) -> None:
        """The smallest values are left out: they are everywhere in code, and are drawn anyway."""
        if type(value) not in (int, float, str, bool):
            return
        ty = BaseType(type(value))
        if type(value) is not bool and value not in small_values(ty)[:5]:
            self.values.append((ty, value))
        if isinstance(value, int):
            self.positions.add(value)


def hints_of(subjects: Iterable[object], longest: int = LONGEST) -> Hints:
    """Each constant of the subjects, its neighbours, and the lengths around it, up to `longest`."""
    mentions = [_Mentions(subject) for subject in subjects]
    builtins = {name for each in mentions for name in each.builtins}
    compared = {number for each in mentions for number in each.compared}
    is_opaque = any(each.is_opaque for each in mentions)
    counts_up = any(each.counts_up for each in mentions)
    recurses = any(each.recurses for each in mentions)
    if any(each.branches for each in mentions):
        longest = min(longest, BRANCHING)
    elif is_opaque or builtins & {"fold", "map"}:
        longest = min(longest, _AFFORDABLE)
    measures = is_opaque or bool(builtins & {"slice", "index", "length", "fold"})
    positions = {number for each in mentions for number in each.positions}

    def is_size(number: int) -> bool:
        return measures and (number in positions or abs(number) <= WIDEST)

    def is_affordable(number: int) -> bool:
        if number in compared:
            return not counts_up or abs(number) <= _AFFORDABLE
        if counts_up or recurses:
            return abs(number) <= WIDEST
        return not is_opaque or abs(number) <= _AFFORDABLE

    constants: dict[Type, list[object]] = defaultdict(list)
    neighbours: dict[Type, list[object]] = defaultdict(list)
    sizes: set[int] = set()
    notable = 0
    for (ty, value), is_shared in _distinct([each.values for each in mentions]):
        if ty == STR or isinstance(ty, SeqType) or (ty == INT and is_size(value)):
            size = abs(value) if ty == INT else len(value)
            sizes |= {size - 1, size, size + 1, size + 2, 2 * size + 1}
        if (ty == INT and not is_affordable(value)) or (ty == FLOAT and not math.isfinite(value)):
            continue
        is_small = isinstance(ty, BaseType) and ty.cls is not object and value in small_values(ty)
        notable += not is_small
        weight = (1 if is_small else 3) * (1 if is_shared else 2)
        for its, same in _at_each_type(ty, value):
            constants[its] += [same] * weight
            neighbours[its] += _neighbours(its, same) * weight
    lengths = sorted(size for size in sizes if 3 < size <= longest)
    trials = min(4 + notable // 2, 24) if notable else 2 * bool(constants or lengths)
    return Hints(dict(constants), dict(neighbours), lengths, trials)


def _written_parts(term: Term) -> Sequence[Term]:
    """The parts of a term, unless it is a library definition, whose constants are no hints."""
    return () if type(term) is Definition else children(term)


def _pieces(ty: Type, value: Any) -> list[_Value]:
    """A literal and its parts."""
    found, seen = [(ty, value)], set()
    for ty, value in found:  # which grows on the way
        if id(value) in seen:
            continue
        seen.add(id(value))
        if isinstance(ty, TupleType):
            found += zip(ty.items, value, strict=True)
        elif isinstance(ty, SeqType):
            found += [(ty.element, item) for item in value[:_ENDS] + value[_ENDS:][-_ENDS:]]
    return found


def _distinct(lists: list[list[_Value]]) -> list[tuple[_Value, bool]]:
    """Each value once, with whether every list has it.

    A constant that only one side has is the more likely to show a difference.
    """

    def key(ty: Type, value: object) -> object:
        return ty, value if type(value) in (int, float, str, bool) else id(value)

    tables = [{key(*value): value for value in values} for values in lists]
    merged = {key: value for table in tables for key, value in table.items()}
    return [(value, all(key in table for table in tables)) for key, value in merged.items()]


def _at_each_type(ty: Type, value: Any) -> list[_Value]:
    """An integer at each numeric type, since the 100 in `x > 100` is an `Int` for any `x`."""
    if ty != INT or abs(value) > 2**53:
        return [(ty, value)]
    return [(INT, value), (FLOAT, float(value)), (_FRACTION, Fraction(value))]


def _neighbours(ty: Type, value: Any) -> list[object]:
    if ty == INT:
        return [value - 1, value + 1, -value]
    if ty in (FLOAT, _FRACTION):
        return [value - Fraction(1, 4), value + Fraction(1, 4), value - 1, value + 1, -value]
    if ty == STR:
        return [value[:-1], value + "a", "a" + value, value.swapcase()]
    return [value[:-1], value + value[-1:], value[::-1]] if isinstance(ty, SeqType) else []


def _functions_of(subject: object) -> list[FunctionType]:
    """The subject itself if it is a user's function, or else the user's methods of the object."""
    while isinstance(subject, partial | MethodType):
        subject = subject.func if isinstance(subject, partial) else subject.__func__
    members: list[object] = [subject]
    if not isinstance(subject, FunctionType):
        members = [member for cls in type(subject).__mro__ for member in vars(cls).values()]
        members += getattr(subject, "__dict__", {}).values()
    return [it for it in members if type(it) is FunctionType and not is_library(it.__code__)]


def _named_values(function: FunctionType) -> Iterator[object]:
    """The values of a function's defaults, and of the globals and outer variables that it names.

    An attribute of such a value counts too if the function uses its name, as in `Config.LIMIT`.
    """
    codes = [function.__code__]
    for code in codes:  # which grows on the way
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    names = [*dict.fromkeys([name for code in codes for name in code.co_names])]
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    values += [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # the cell is empty
            values.append(cell.cell_contents)
    yield from values
    for owner in values:
        if not isinstance(owner, Term | FunctionType | int | float | str):
            yield from (getattr_static(owner, name, None) for name in names)


def _loaded_constants(code: CodeType) -> Iterator[object]:
    """The constants that some code loads.

    They are read from the instructions: `co_consts` has the docstring too, and from Python 3.14 it
    lacks small integers.
    """
    pending = [
        instruction.argval
        for instruction in dis.get_instructions(code)
        if instruction.opname in ("LOAD_CONST", "RETURN_CONST", "LOAD_SMALL_INT")
    ]
    for value in pending:  # which grows on the way
        if isinstance(value, CodeType):
            yield from _loaded_constants(value)
        elif isinstance(value, slice):
            pending += [value.start, value.stop, value.step]
        elif isinstance(value, tuple | frozenset):
            pending += sorted(value, key=full_repr)  # a set's own order changes from run to run
        else:
            yield value
