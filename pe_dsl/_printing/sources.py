"""Shows a program as its author wrote it, for reports in which its term would be unreadable."""

from __future__ import annotations

import inspect
import os
from collections.abc import Iterable, Sequence
from types import FunctionType

from pe_dsl._forms.python.steps import step_of
from pe_dsl._kernel.terms import Definition, Program, Term, children, operation_of, subterms
from pe_dsl._support.traversal import postorder


def function_of(term: object) -> FunctionType | None:
    """The `async def` that a program or an operation was made from; `None` for any other term."""
    function = vars(term).get("__wrapped__") if type(term) is Program else None
    return function if isinstance(function, FunctionType) else None


def has_programs(terms: Iterable[Term]) -> bool:
    """Whether any part of these terms was written as Python code, under `@program`."""
    return any(_is_python(node) for term in terms for node in subterms(term))


def outermost_programs(terms: Iterable[Term]) -> list[FunctionType]:
    """The functions of the programs that these terms name, without the programs that those call."""

    def outside(node: Term) -> Sequence[Term]:
        return () if isinstance(node, Definition) else children(node)

    nodes = [node for term in terms for node in postorder(term, outside) if _is_python(node)]
    return [*dict.fromkeys(filter(None, map(function_of, nodes)))]


def _is_python(node: Term) -> bool:
    if type(node) is not Program:
        return step_of(operation_of(node)) is not None
    # An `@operation` is a `Program` too, whose body performs the operation of that name.
    operations = map(operation_of, subterms(node.body))
    return not any(it is not None and it.name == node.name for it in operations)


def parameter_texts(function: FunctionType) -> dict[str, str]:
    """For the name of each parameter, its declaration, such as `xs: list[int]`."""

    def declared(parameter: inspect.Parameter) -> str:
        if isinstance(parameter.annotation, str):  # which `str` would put in quotes
            return f"{parameter.name}: {parameter.annotation}"
        return str(parameter.replace(default=parameter.empty))

    parameters = inspect.signature(function, follow_wrapped=False).parameters
    return {name: declared(parameter) for name, parameter in parameters.items()}


def place_of(function: FunctionType) -> str:
    """The file and the line at which a function is defined, such as `shop.py:12`."""
    code = function.__code__
    return f"{os.path.basename(code.co_filename)}:{code.co_firstlineno}"


def source_lines(function: FunctionType, most: int) -> list[str]:
    """The first lines of a function, without its decorators; none if they cannot be read."""
    try:
        lines = [line.rstrip() for line in inspect.getsourcelines(function.__code__)[0]]
    except (OSError, SyntaxError):
        return []
    start = next((n for n, line in enumerate(lines) if line.lstrip().startswith("async ")), 0)
    margin = len(lines[start]) - len(lines[start].lstrip())
    kept = [line.removeprefix(lines[start][:margin]) for line in lines[start:] if line]
    return kept if len(kept) <= most else [*kept[: most - 1], "    ..."]
