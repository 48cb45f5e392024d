"""A Python function as the answer to an operation: one that builds terms, or a plain one."""

from __future__ import annotations

import ast
import dis
import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, MethodType
from typing import Any

from pe_dsl._errors import PETypeError
from pe_dsl._forms.bang import let, ret
from pe_dsl._forms.gradual import Held, as_python, coerced
from pe_dsl._forms.steps import Step
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import DYNAMIC, Type
from pe_dsl._source import user_site


def builds_terms(function: object) -> bool:
    """Whether it is a generator, or mentions a term or a form, itself or through a function."""
    pending, seen = [function], set[int]()
    module = getattr(getattr(function, "func", function), "__module__", None)
    for each in pending:
        package = str(getattr(each, "__module__", None) or type(each).__module__)
        if isinstance(each, Term | Held) or package.partition(".")[0] == "pe_dsl":
            return True
        if id(each) not in seen:
            seen.add(id(each))
            pending += _mentioned(each, module)
    return inspect.isgeneratorfunction(function)


def _mentioned(value: object, module: object) -> Iterator[object]:
    function = value.__func__ if isinstance(value, MethodType) else value
    if isinstance(value, partial):
        yield from (value.func, *value.args, *value.keywords.values())
    elif not isinstance(function, FunctionType):
        yield function
    elif function.__module__ == module:
        code = [*_instructions(function.__code__)]
        names = [each.argval for each in code if each.opname in ("LOAD_ATTR", "LOAD_METHOD")]
        found = [getattr(value, "__self__", None), *(function.__defaults__ or ())]
        found += [function.__globals__.get(it.argval) for it in code if it.opname == "LOAD_GLOBAL"]
        for cell in function.__closure__ or ():
            with suppress(ValueError):
                found.append(cell.cell_contents)
        owners = [each for each in found if each is not None]
        yield from owners
        yield from [inspect.getattr_static(it, name, None) for it in owners for name in names]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def calling(function: Any, arguments: list[Term], result: Type, role: str) -> Term:
    """The computation that calls a plain function on the values of these terms."""

    def checked(value: Term) -> Term:
        if (found := coerced(value, result, f"the result of {role}")) is None:
            raise PETypeError._at(f"a plain function cannot give a value of type `{result}`")
        return ret(found)

    count, name = len(arguments), getattr(function, "__name__", "function")
    holes = ", ".join([f"_{place}" for place in range(count)])
    tree = ast.parse(f"_{count}({holes})", mode="eval").body
    step = Step(tree, count, [function], text=lambda: name)
    return let(step(DYNAMIC, *map(as_python, arguments), site=user_site()), checked)
