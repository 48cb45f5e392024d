"""Reads what a function's bytecode mentions, for functions whose source is not at hand.

The bytes are read directly, because `dis` takes about ten times as long as compiling them did.
"""

from __future__ import annotations

import sys
import weakref
from collections.abc import Iterator, Mapping, Set
from dis import opmap
from functools import partial
from inspect import CO_GENERATOR
from itertools import pairwise
from types import CodeType, FrameType
from typing import NamedTuple, TypeAlias

Path: TypeAlias = tuple[str, ...]
"""A dotted name, such as `("os", "path", "join")`."""


def _opcodes(*names: str) -> frozenset[int]:
    """The numbers of those of the instructions that this version of Python has."""
    return frozenset([opmap[name] for name in names if name in opmap])


_EXTENDED, _LOAD_GLOBAL = opmap["EXTENDED_ARG"], opmap["LOAD_GLOBAL"]
_IMPORT_NAME, _IMPORT_FROM = opmap["IMPORT_NAME"], opmap["IMPORT_FROM"]
_LOAD_ATTRIBUTE = _opcodes("LOAD_ATTR", "LOAD_METHOD")
_LOAD_VARIABLE = _opcodes("LOAD_DEREF", "LOAD_FAST", "LOAD_FAST_CHECK", "LOAD_FAST_BORROW")
_LOAD_PAIR = _opcodes("LOAD_FAST_LOAD_FAST", "LOAD_FAST_BORROW_LOAD_FAST_BORROW")
_STORE_VARIABLE = _opcodes("STORE_FAST", "STORE_DEREF")
_SET_ATTRIBUTE = _opcodes("STORE_ATTR", "DELETE_ATTR")
_SET_GLOBAL = _opcodes("STORE_GLOBAL", "DELETE_GLOBAL")
_SET_CELL = _opcodes("STORE_DEREF", "DELETE_DEREF")
_BEFORE_A_CALL = _opcodes("PRECALL")
_LONGEST_CALL = 12  # instructions, with the room for their caches
_ATTRIBUTE_SHIFT = int(sys.version_info >= (3, 12))  # the lowest bit then marks a method


class CodeMentions(NamedTuple):
    """What a function and the functions inside it refer to, apart from their own variables."""

    paths: Set[Path]
    """The dotted names that are read. Each starts at a global, a free or an imported name."""

    imports: Mapping[str, Path]
    """For each variable that an `import` binds, the module's name and any attribute of it."""

    stores: Set[Path]
    """The dotted names that are assigned, such as `config.limit`."""

    on_self: Set[Path]
    """Those of the `paths` that are only ever called with the method's own `self` first."""


class Assignments(NamedTuple):
    """What some code may assign outside its own frame."""

    names: Set[str]
    """The variables that are declared `global` or `nonlocal`, and assigned."""

    attributes: Set[str]
    """The attributes that are assigned, on whatever object."""


def codes_in(code: CodeType) -> list[CodeType]:
    """The code, and that of each function and class inside it."""
    found = [code]
    for each in found:
        found += [constant for constant in each.co_consts if type(constant) is CodeType]
    return found


def assignments(root: CodeType) -> Assignments:
    names, attributes = set[str](), set[str]()
    for code in codes_in(root):
        raw = code.co_code
        opcodes = raw[::2]
        attributes.update([code.co_names[i] for i in _operands(raw, opcodes, _SET_ATTRIBUTE)])
        names.update([code.co_names[i] for i in _operands(raw, opcodes, _SET_GLOBAL)])
        if free := code.co_freevars:
            variables = _variables(code)
            names |= {variables[i] for i in _operands(raw, opcodes, _SET_CELL)}.intersection(free)
    return Assignments(names, attributes)


def sets_an_item(root: CodeType) -> bool:
    """Whether the code has an assignment such as `table[key] = value`."""
    return any(opmap["STORE_SUBSCR"] in code.co_code[::2] for code in codes_in(root))


def is_awaited_at_once(frame: FrameType) -> bool:
    """Whether the frame will await the result of the call that it is making, as in `await f(x)`."""
    opcodes = frame.f_code.co_code[frame.f_lasti :: 2]
    following = [opcode for opcode in opcodes[1:_LONGEST_CALL] if opcode]
    return following[opcodes[0] in _BEFORE_A_CALL :][:1] == [opmap["GET_AWAITABLE"]]


def is_a_guarded_generator(code: CodeType) -> bool:
    """Whether this is a generator with a `try` or a `with`, so that closing it runs some code."""
    return bool(code.co_flags & CO_GENERATOR) and opmap["PUSH_EXC_INFO"] in code.co_code[::2]


_mentions: dict[int, tuple[weakref.ref[CodeType], CodeMentions]] = {}
"""By the `id` of the code, since its hash is worked out from all of it each time."""


def mentions(root: CodeType) -> CodeMentions:
    if (known := _mentions.get(id(root))) is None:
        forgetting = weakref.ref(root, partial(_mentions.pop, id(root)))
        known = _mentions[id(root)] = forgetting, _read_mentions(root)
    return known[1]


def _read_mentions(root: CodeType) -> CodeMentions:
    imports: dict[str, Path] = {}
    stores, on_self, others = set[Path](), set[Path](), set[Path]()
    is_method = root.co_qualname.rpartition("<locals>.")[2] != root.co_name
    for code in codes_in(root):
        names, variables = code.co_names, _variables(code)
        path: Path = ()
        module: Path = ()
        imported: Path = ()
        instructions = [*_instructions(code), (0, 0)]
        for (opcode, operand), (following, _) in pairwise(instructions):
            if path:
                if opcode in _LOAD_ATTRIBUTE:
                    path += (names[operand >> _ATTRIBUTE_SHIFT],)
                    continue
                if opcode in _SET_ATTRIBUTE:
                    stores.add((*path, names[operand]))
                is_self = opcode in _LOAD_VARIABLE and not (operand or following in _LOAD_ATTRIBUTE)
                is_self = is_self or (opcode in _LOAD_PAIR and operand >> 4 == 0)
                (on_self if is_self and is_method and code is root else others).add(path)
                path = ()
            if opcode == _LOAD_GLOBAL:
                path = (names[operand >> 1],)
            elif opcode in _LOAD_VARIABLE:
                name = variables[operand]
                path = (name,) if name in imports or name in root.co_freevars else ()
            elif opcode == _IMPORT_NAME:
                module = (names[operand],)
                imported = (names[operand].partition(".")[0],)
            elif opcode == _IMPORT_FROM:
                imported = (*module, names[operand])
            elif imported and opcode in _STORE_VARIABLE:
                imports[variables[operand]], imported = imported, ()
    return CodeMentions(others | on_self, imports, stores, on_self - others)


def _variables(code: CodeType) -> tuple[str, ...]:
    """The names of a frame's variables, in the order in which instructions number them."""
    cells = [name for name in code.co_cellvars if name not in code.co_varnames]
    return (*code.co_varnames, *cells, *code.co_freevars)


def _instructions(code: CodeType) -> Iterator[tuple[int, int]]:
    raw, high = code.co_code, 0
    for opcode, operand in zip(raw[::2], raw[1::2], strict=True):
        if opcode == _EXTENDED:
            high = (high | operand) << 8
        elif opcode:  # zero is room for a cache
            yield opcode, high | operand
            high = 0


def _operands(raw: bytes, opcodes: bytes, wanted: Set[int]) -> list[int]:
    """The operands of the `wanted` instructions. A search skips all the others at C's speed."""
    found = []
    for opcode in wanted:
        place = -1
        while (place := opcodes.find(opcode, place + 1)) >= 0:
            operand, start = raw[2 * place + 1], place
            while start and opcodes[start - 1] == _EXTENDED:
                start -= 1
                operand |= raw[2 * start + 1] << 8 * (place - start)
            found.append(operand)
    return found
