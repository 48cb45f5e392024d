"""Reads the bytecode of a `do` block to find out what happens to the value of an expression.

There are two uses. `x = yield from m` gives the bound variable the name `x` when a term is printed,
and a computation whose value is discarded gets a warning (see `dropped`). Neither affects the
meaning of a term, so a misreading on some version of Python costs only a name or a warning.

Reading the source would be simpler, but a function made by `exec` or typed at a prompt has none.
"""

from __future__ import annotations

import re
import sys
from itertools import islice
from opcode import EXTENDED_ARG, opmap, opname
from types import CodeType, FrameType
from typing import NamedTuple

_PLUMBING = frozenset(
    opmap.get(name)
    for name in ("CACHE", "YIELD_VALUE", "RESUME", "JUMP_BACKWARD_NO_INTERRUPT", "END_SEND")
)
_CALLS = ("CALL", "CALL_KW", "CALL_FUNCTION_EX")
_VARIABLES = ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_FAST", "LOAD_FAST_CHECK", "LOAD_FAST_BORROW")
_ATTRIBUTES = ("LOAD_ATTR", "LOAD_METHOD")
_PREPARATIONS = ("CACHE", "EXTENDED_ARG", "PUSH_NULL", "KW_NAMES", "LOAD_CONST")


def _one_of(*names: str) -> bytes:
    return b"[%s]" % re.escape(bytes(code for code in range(256) if opname[code] in names))


DISCARDED, RETURNED = (
    re.compile(_one_of(*_CALLS, *_VARIABLES, *_ATTRIBUTES) + _one_of("CACHE") + b"*" + _one_of(end))
    for end in ("POP_TOP", "RETURN_VALUE")
)
"""Opcode patterns for a name or a call whose value is at once discarded, or returned."""
_THEN_YIELD_FROM = re.compile(
    b"..(?:%s.)*%s" % (_one_of("CACHE"), _one_of("GET_YIELD_FROM_ITER")), re.S
)


class Expression(NamedTuple):
    """A dotted name such as `a.b.c`, or a call of one, at an offset in the bytecode."""

    names: list[str]
    called: bool
    offset: int


def after_yield(frame: FrameType) -> tuple[str, int]:
    """Finds the instruction that will receive the result of a suspended `yield from`.

    Returns the instruction's name and its offset.
    """
    instructions, offset = frame.f_code.co_code, frame.f_lasti
    while instructions[offset] in _PLUMBING:
        offset += 2
    while (name := opname[instructions[offset]]) == "EXTENDED_ARG":
        offset += 2
    return name, offset


def assigned_name(code: CodeType, instruction: str, offset: int) -> str:
    """The variable that this instruction assigns to: `_` if it discards, `x` if unknown."""
    if not instruction.startswith(("STORE_FAST", "STORE_DEREF")):
        return "_" if instruction == "POP_TOP" else "x"
    operand = _operand(code, offset)
    return _local_name(code, operand >> 4 if instruction.count("FAST") == 2 else operand)


def expressions(code: CodeType, fate: re.Pattern[bytes]) -> list[Expression]:
    """Finds the dotted names, and calls of them, whose value has this `fate`.

    The fate is `DISCARDED` or `RETURNED`.
    """
    opcodes = code.co_code[::2]
    if fate.search(opcodes) is None:
        return []
    found, positions = [], [*code.co_positions()]
    for match in fate.finditer(opcodes):
        if (whole := _span(positions[end := match.start()])) is None:
            continue
        called, first = opname[opcodes[end]] in _CALLS, end
        while first and _within(_span(positions[first - 1]) or whole, whole):
            first -= 1
        # What begins where the whole does is the dotted name, and then the call itself.
        head = [
            place
            for place in range(first, end + 1)
            if opname[opcodes[place]] not in _PREPARATIONS
            if (span := _span(positions[place])) and span[0] == whole[0]
            if not (called and span == whole)
        ]
        variable, *attributes = [opname[opcodes[place]] for place in head] or [""]
        if variable in _VARIABLES and all(name in _ATTRIBUTES for name in attributes):
            found.append(Expression([_loaded_name(code, 2 * at) for at in head], called, 2 * end))
    return found


def is_about_to_run(frame: FrameType) -> bool:
    """True if the call that `frame` is making is the operand of a `yield from`."""
    return _THEN_YIELD_FROM.match(frame.f_code.co_code, frame.f_lasti) is not None


def is_yield_from(code: CodeType, offset: int) -> bool:
    while (name := opname[code.co_code[offset]]) == "CACHE":
        offset -= 2
    return name == "SEND"


def discards(code: CodeType, offset: int, started: int) -> bool:
    """True if the instruction at `offset` discards the value of an expression statement.

    The statement must be the one that contains the instruction at `started`.
    """
    instructions = code.co_code
    if opname[instructions[offset]] != "POP_TOP":
        return False
    if sys.version_info[:2] == (3, 13) and opname[instructions[offset - 2]] == "END_FOR":
        return False  # this one drops the iterator of a loop
    whole, part = (
        _span(next(islice(code.co_positions(), at // 2, None))) for at in (offset, started)
    )
    # Where the branches of a conditional expression join, the instruction has no position.
    return part is not None and (whole is None or _within(part, whole))


_Span = tuple[tuple[int, int], tuple[int, int]]


def _span(position: tuple[int | None, ...]) -> _Span | None:
    line, last_line, column, last_column = position
    return None if line is None else ((line, column or 0), (last_line or line, last_column or 0))


def _within(part: _Span, whole: _Span) -> bool:
    return whole[0] <= part[0] and part[1] <= whole[1]


def _operand(code: CodeType, offset: int) -> int:
    instructions = code.co_code
    if not offset or instructions[offset - 2] != EXTENDED_ARG:
        return instructions[offset + 1]
    return instructions[offset + 1] | _operand(code, offset - 2) << 8


def _local_name(code: CodeType, operand: int) -> str:
    lookup = getattr(code, "_varname_from_oparg", None)
    return "x" if lookup is None else str(lookup(operand))


def _loaded_name(code: CodeType, offset: int) -> str:
    instruction, operand = opname[code.co_code[offset]], _operand(code, offset)
    if instruction == "LOAD_GLOBAL" or (instruction == "LOAD_ATTR" and sys.version_info >= (3, 12)):
        return code.co_names[operand >> 1]
    return code.co_names[operand] if instruction in _ATTRIBUTES else _local_name(code, operand)
