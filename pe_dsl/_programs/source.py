"""The syntax of a function, from the file or the notebook cell that it was compiled from."""

from __future__ import annotations

import ast
import linecache
import os
import re
import time
import warnings
from collections.abc import Iterator, Sequence
from functools import lru_cache
from types import CodeType, FunctionType
from typing import cast

from pe_dsl._errors import PETypeError
from pe_dsl._source import function_site

_STARTED = time.time() - 2  # a file that is older has not changed since it was imported
_PRIVATE = re.compile(r"\b__\w*[^\W_]_?\b")
_ASSIGNMENT = re.compile(r"\.(\w+) *=(?!=)")
_DECLARATION = re.compile(r"\b(?:global|nonlocal)[ \t]+((?:[\w, \t]|\\\n)+)")


def definition(function: FunctionType) -> ast.AsyncFunctionDef:
    """A new tree, with its private names as Python mangles them."""
    code = function.__code__
    linecache.checkcache(code.co_filename)
    lines = linecache.getlines(code.co_filename, function.__globals__)
    block = _block(lines, code)
    tree = _find(block, code) or _find(whole_text(function), code)
    if tree is None or _has_changed(function):
        problem = "has changed since it was imported" if lines else "cannot be found"
        raise PETypeError._at(
            f"the source of `{function.__name__}` {problem}",
            "`@program` reads a function's syntax, so it needs the text that Python compiled.",
            "Define it in a file, a notebook or a doctest, and import it again after an edit.",
            site=function_site(function),
        )
    if (owner := _class_around(code.co_qualname)) and _PRIVATE.search(block):
        _mangle(tree, owner)
    return tree


def whole_text(function: FunctionType) -> str:
    return "".join(linecache.getlines(function.__code__.co_filename, function.__globals__))


@lru_cache(maxsize=16)
def rebound_names(text: str) -> frozenset[str]:
    """Those that some function in this text may assign from within."""
    found = _DECLARATION.findall(text) if "global" in text or "nonlocal" in text else ()
    return frozenset(name for names in found for name in re.findall(r"\w+", names))


@lru_cache(maxsize=16)
def assigned_attributes(text: str) -> frozenset[str]:
    """Those that some line of this text assigns, on whatever object."""
    return frozenset(_ASSIGNMENT.findall(text))


def _block(lines: Sequence[str], code: CodeType) -> str:
    """The function's lines in their place, so that a long file need not be parsed."""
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


def _find(text: str, code: CodeType) -> ast.AsyncFunctionDef | None:
    try:
        with warnings.catch_warnings(action="ignore"):  # Python has given them once
            module = ast.parse(text)
    except (SyntaxError, ValueError):
        return None
    for node in ast.walk(module):
        if isinstance(node, ast.AsyncFunctionDef | ast.FunctionDef) and node.name == code.co_name:
            first = node.decorator_list[0] if node.decorator_list else node
            if first.lineno == code.co_firstlineno:
                return cast(ast.AsyncFunctionDef, node)  # a plain function's has the same fields
    return None


def _has_changed(function: FunctionType) -> bool:
    code = function.__code__
    try:
        is_recent = os.stat(code.co_filename).st_mtime > _STARTED
    except (OSError, ValueError):
        return False
    if not is_recent or "@pytest_ar" in function.__globals__:  # pytest rewrites what it compiles
        return False
    return _essence(code) not in _essences(whole_text(function)).get(code.co_firstlineno, ())


@lru_cache(maxsize=4)
def _essences(text: str) -> dict[int, list[object]]:
    found: dict[int, list[object]] = {}
    try:
        with warnings.catch_warnings(action="ignore"):
            module = compile(text, "", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return found
    for code in codes_in(module):
        found.setdefault(code.co_firstlineno, []).append(_essence(code))
    return found


def _essence(code: CodeType) -> object:
    """What an edit would change. A program within a program is compiled apart from its file."""
    constants = [c for c in code.co_consts if type(c) in (int, float, bytes, str)]
    return code.co_names, code.co_varnames, constants, None if code.co_freevars else code.co_code


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def _class_around(qualname: str) -> str:
    """The innermost class, as it stands in a mangled name."""
    classes = re.sub(r"[^.]+\.<locals>\.", "", qualname).split(".")[:-1]
    return classes[-1].lstrip("_") if classes else ""


def _mangle(tree: ast.AST, owner: str) -> None:
    def mangled(name: object) -> object:
        is_private = isinstance(name, str) and _PRIVATE.fullmatch(name)
        return f"_{owner}{name}" if is_private else name

    pending = [tree]
    for node in pending:
        for field in ("id", "attr", "name", "asname", "rest", "arg"):
            if hasattr(node, field) and not isinstance(node, ast.keyword) and node is not tree:
                setattr(node, field, mangled(getattr(node, field)))
        if isinstance(node, ast.Global | ast.Nonlocal):
            node.names = [str(mangled(name)) for name in node.names]
        inner = node.body if isinstance(node, ast.ClassDef) else []  # which Python will see to
        pending += [child for child in ast.iter_child_nodes(node) if child not in inner]
