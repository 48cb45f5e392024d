"""Finds the syntax of a function, and checks that it is the very text that Python compiled.

The text is kept from the definition on, so that a later edit of the file changes nothing.
"""

from __future__ import annotations
import __future__

import ast
import dis
import linecache
import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from importlib.util import decode_source
from itertools import pairwise
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any, TypeAlias, cast

from pe_dsl._support.bytecode import codes_in
from pe_dsl._support.source import GENERATED, LOADED_AT, Site, function_site

_QUIET_FILE = f"{GENERATED} source>"
_QUIET = "ignore", None, Warning, SimpleNamespace(match=_QUIET_FILE.__eq__), 0

_CLOCK_SLACK = 2
"""Some file systems keep the time of a change only to within so many seconds."""


class Untranslatable(Exception):
    """A function cannot be translated, so CPython is to run it."""

    def __init__(self, site: Site, reason: str, cure: str) -> None:
        self.fallback = site, reason, cure


class Source:
    """The text of one function. Making this raises `Untranslatable` if the text is not to be had.

    `is_foreign` says that the function was not compiled by an import in this process, so that the
    age of its file proves nothing.
    """

    def __init__(self, function: FunctionType, is_foreign: bool = False) -> None:
        self._code = code = function.__code__
        lines = _lines(function)
        self._text = _block(lines, code)
        tree = self._parsed()
        if tree is None:
            self._text = "".join(lines)
            tree = self._parsed()
        if tree is None and not lines:
            raise Untranslatable(
                function_site(function),
                f"the source of `{code.co_name}` cannot be found",
                "Define it in a file, a notebook or a doctest.",
            )
        if tree is None or ((is_foreign or _is_recent(code)) and not _agrees(code, tree, lines)):
            raise Untranslatable(
                function_site(function),
                f"the source of `{code.co_name}` is not the text that Python compiled",
                "Import its module again after an edit.",
            )
        self._unused = [tree]

    def tree(self) -> ast.AsyncFunctionDef:
        """A new tree, which the caller may change. Private names are mangled as Python does it."""
        tree = self._unused.pop() if self._unused else self._parsed()
        assert tree is not None
        if owner := _class_around(self._code.co_qualname):
            _mangle(tree, owner)
        return tree

    def _parsed(self) -> ast.AsyncFunctionDef | None:
        code = self._code
        try:
            pending: list[ast.AST] = compile_quietly(self._text, ast.PyCF_ONLY_AST).body
        except (SyntaxError, ValueError, RecursionError):
            return None
        for node in pending:
            if isinstance(node, ast.AsyncFunctionDef | ast.FunctionDef):
                first = node.decorator_list[0] if node.decorator_list else node
                if (node.name, first.lineno) == (code.co_name, code.co_firstlineno):
                    return cast(ast.AsyncFunctionDef, node)  # a plain one has the same fields
            pending += ast.iter_child_nodes(node)
        return None


def compile_quietly(source: str | ast.Module, flags: int = 0) -> Any:
    """Compiles the user's text again, without repeating the warnings that Python gave for it.

    `warnings.catch_warnings` is not safe among threads. This filter matches nothing else.
    """
    filters = cast(list[object], warnings.filters)
    filters.insert(0, _QUIET)
    try:
        return compile(source, _QUIET_FILE, "exec", flags, dont_inherit=True)
    finally:
        with suppress(ValueError):  # another thread has reset the filters
            filters.remove(_QUIET)


def future_flags(code: CodeType) -> int:
    return code.co_flags & __future__.annotations.compiler_flag


# Reading


def _lines(function: FunctionType) -> Sequence[str]:
    file, names = function.__code__.co_filename, function.__globals__
    loader = names.get("__loader__")
    if file == names.get("__file__") and hasattr(loader, "get_data") and not os.path.exists(file):
        with suppress(OSError, ImportError, SyntaxError, UnicodeError):
            return _archived_lines(loader.get_data(file))  # type: ignore[union-attr]
    linecache.checkcache(file)
    try:
        return linecache.getlines(file, names)
    except (SyntaxError, UnicodeError):
        return []


@lru_cache(maxsize=1)
def _archived_lines(data: bytes) -> Sequence[str]:
    """For a zip file, `linecache` ignores the declared encoding and splits at form feeds."""
    return [f"{line}\n" for line in decode_source(data).split("\n")]


def _block(lines: Sequence[str], code: CodeType) -> str:
    """The function's lines at their own line numbers, so that a long file need not be parsed."""
    start = code.co_firstlineno - 1
    if start >= len(lines):
        return ""
    end = max([line or 0 for _, line, _, _ in code.co_positions()])
    margin = lines[start][: len(lines[start]) - len(lines[start].lstrip())]
    inside = (margin + " ", margin + "\t")
    while end < len(lines) and (
        lines[end].startswith(inside) or lines[end].lstrip()[:1] in ("", "#", ")")
    ):
        end += 1
    above = "\n" * (start - 1) + "if 1:\n" if margin else "\n" * start
    return above + "".join(lines[start:end])


# Checking


def _is_recent(code: CodeType) -> bool:
    """Whether the file may have changed since it was imported. Text with no file has no age."""
    try:
        return os.stat(code.co_filename).st_mtime > LOADED_AT - _CLOCK_SLACK
    except (OSError, ValueError):
        return True


def _agrees(code: CodeType, tree: ast.AST, lines: Sequence[str]) -> bool:
    """Whether compiling these lines gives the same function again."""
    candidates = _compiled("".join(lines), future_flags(code)).get(code.co_firstlineno, [])
    if code in candidates:
        return True
    skipped: set[int] = set()
    if any(not name.isidentifier() for each in codes_in(code) for name in each.co_names):
        # An import hook has added code, as a test runner does to explain a failed `assert`.
        asserts = [node for node in ast.walk(tree) if isinstance(node, ast.Assert)]
        skipped.update(*[range(it.lineno, (it.end_lineno or 0) + 1) for it in asserts])
    own = _instructions(code, skipped)
    return any(own == _instructions(other, skipped) for other in candidates)


@lru_cache(maxsize=4)
def _compiled(text: str, flags: int) -> dict[int, list[CodeType]]:
    """The code of each function in a file, by its first line."""
    found: dict[int, list[CodeType]] = {}
    with suppress(SyntaxError, ValueError, RecursionError):
        for code in codes_in(compile_quietly(text, flags | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)):
            found.setdefault(code.co_firstlineno, []).append(code)
    return found


_Instruction: TypeAlias = tuple[object, str, str]
_PADDING = frozenset(["EXTENDED_ARG", "NOP", "PUSH_NULL"])
_JUMPS = frozenset(dis.hasjrel)
_OPERATORS = frozenset(["BINARY_OP", "COMPARE_OP", "CONTAINS_OP", "IS_OP"])
_NAMING = frozenset([*dis.hasname, *dis.hasconst, *dis.haslocal, *dis.hasfree])


def _instructions(root: CodeType, skipped: set[int]) -> list[_Instruction] | set[_Instruction]:
    """What an edit would change, without what depends on the code around the function.

    Where some lines are `skipped`, the jumps differ too. Then the columns stand in for them.
    """
    found: list[_Instruction] = []
    for code in codes_in(root):
        for each in dis.get_instructions(code):
            name = "LOAD_ATTR" if each.opname == "LOAD_METHOD" else each.opname
            place, value = each.positions or dis.Positions(), each.argval
            if name in _PADDING or type(value) is CodeType or place.lineno in skipped:
                continue
            text = repr(sorted(map(repr, value)) if type(value) is frozenset else value)
            if not skipped:
                found.append((place.lineno, name, "" if each.opcode in _JUMPS else text))
            elif (each.opcode in _NAMING or name in _OPERATORS) and value is not None:
                is_variable = each.opcode in dis.haslocal or each.opcode in dis.hasfree
                for part in value if is_variable and type(value) is tuple else [value]:
                    found.append((place.lineno, "", part) if is_variable else (place, name, text))
    return set(found) if skipped else found


# Private names


def _class_around(qualname: str) -> str:
    """The innermost class, as it stands in a mangled name."""
    parts = qualname.split(".")
    classes = [part for part, following in pairwise(parts) if "<locals>" not in (part, following)]
    return classes[-1].lstrip("_") if classes else ""


def _mangle(tree: ast.AST, owner: str) -> None:
    def mangled(name: object) -> object:
        is_private = isinstance(name, str) and name[:2] == "__" != name[-2:] and "." not in name
        return f"_{owner}{name}" if is_private else name

    pending = [tree]
    for node in pending:
        fields = vars(node)
        if not isinstance(node, ast.keyword) and node is not tree:
            for field in fields.keys() & _NAME_FIELDS:
                fields[field] = mangled(fields[field])
        if isinstance(node, ast.Global | ast.Nonlocal):
            node.names = [str(mangled(name)) for name in node.names]
        inner = node.body if isinstance(node, ast.ClassDef) else []  # which Python will see to
        pending += [child for child in ast.iter_child_nodes(node) if child not in inner]


_NAME_FIELDS = frozenset(["id", "attr", "name", "asname", "rest", "arg"])
