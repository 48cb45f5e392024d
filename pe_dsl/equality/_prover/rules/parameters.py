"""Compares what a call of a program depends on besides the program's term.

A term takes all its arguments by place. Default values, `*args`, `**kwargs` and keyword-only names
are applied to a call before the term is reached, so two programs with equal terms may still answer
one call differently.
"""

from __future__ import annotations

from inspect import Parameter, signature
from types import MethodType

from pe_dsl._kernel.types import BaseType
from pe_dsl._models.mutability import may_change
from pe_dsl._printing.sources import function_of
from pe_dsl.equality._constants import indistinguishable

_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def parameters_of(side: object) -> list[Parameter] | None:
    """The parameters of a program or of a program's method; `None` for any other term."""
    program = side.__func__ if type(side) is MethodType else side
    function = function_of(program)
    if function is None:
        return None
    parameters = [*signature(function, follow_wrapped=False).parameters.values()]
    return parameters if program is side else parameters[1:]


def different_calls(left: object, right: object) -> str | None:
    """The reason why one call could give two programs different arguments, if there is one."""
    ours, theirs = parameters_of(left) or [], parameters_of(right) or []
    for a, b in zip(ours, theirs, strict=False):
        if a.kind != b.kind and (a.kind in _VARIADIC or b.kind in _VARIADIC):
            return f"`{a.name}` collects the arguments of a call in different ways"
        if Parameter.KEYWORD_ONLY in (a.kind, b.kind) and a.name != b.name:
            return f"the keyword `{a.name}` stands where the other side has `{b.name}`"
        if not _same_default(a.default, b.default):
            return f"`{a.name}` has different default values"
    return None


def _same_default(a: object, b: object) -> bool:
    """Two defaults that may change must be one object, as each remembers its earlier calls."""
    if a is b or a is Parameter.empty or b is Parameter.empty:
        return True
    if type(a) is tuple and type(b) is tuple:
        return len(a) == len(b) and all(map(_same_default, a, b))
    return not may_change(BaseType(type(a))) and indistinguishable(a, b)
