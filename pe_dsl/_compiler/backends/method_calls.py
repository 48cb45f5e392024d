"""Gives each `await obj.method(…)` that is left to run time an inline cache.

The step `obj.method(a, b)` and the `AWAIT` of its result become

    receiver = obj
    method = cache(receiver)
    given = (receiver, a, b) if method else code_for(receiver.method(a, b))
    result = (method or _entering)(given, context, depth)

so the general way is still the user's own call. The cache is in
`_programs/translation/method_calls`.
"""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder
from pe_dsl._compiler.ir.nodes import (
    Atom,
    Block,
    Compute,
    Const,
    Local,
    Perform,
    Statement,
    Supplied,
)
from pe_dsl._compiler.ir.rewriting import statements
from pe_dsl._forms.python.steps import Step
from pe_dsl._kernel.constants import AWAIT
from pe_dsl._machine.core.contexts import Context
from pe_dsl._machine.core.machine import Code

_EITHER = forms.form("{0} or {1}", 2)


def awaited_method_calls(body: Block) -> Iterator[tuple[Compute, Perform]]:
    """Each step that is a plain call of a method, with the `AWAIT` that alone uses its result."""
    inner = statements(body)
    blocks = [body, *[block for statement in inner for block in statement.blocks()]]
    pairs = [pair for block in blocks for pair in pairwise(block.statements) if _is_such(*pair)]
    if pairs:
        uses = Counter([atom for statement in inner for atom in statement.inputs()])
        uses.update([atom for block in blocks for atom in block.values or ()])
        yield from (pair for pair in pairs if uses[pair[0].results[0]] == 1)  # type: ignore[misc]


def _is_such(first: Statement, second: Statement) -> bool:
    if type(second) is not Perform or second.operation != AWAIT or type(first) is not Compute:
        return False
    if not isinstance(first.form, forms.Python) or [*first.results] != [*second.arguments]:
        return False
    match first.form.step.tree:
        case ast.Call(ast.Attribute(), arguments, []) if not first.form.step.is_traced:
            return not any(isinstance(each, ast.Starred) for each in arguments)
    return False


def cached_call(call: Compute, code_for: Atom, out: Builder) -> tuple[Local, Local]:
    """Writes the statements above but the last, and gives that call's function and argument."""
    tree, count = call.form.tree, len(call.arguments)
    assert isinstance(tree, ast.Call) and isinstance(tree.func, ast.Attribute)
    name, trace = tree.func.attr, call.trace
    receiver = out.compute(forms.Python(Step(tree.func.value, count)), *call.arguments, trace=trace)
    cache = Supplied("method", (name, len(tree.args)), partial(_cache, name, len(tree.args)))
    method = out.python(cache, receiver, trace=trace)
    its, found, general = [ast.Name(f"_{count + place}", ast.Load()) for place in range(3)]
    quick = ast.Tuple([its, *tree.args], ast.Load())
    slow = ast.Call(general, [ast.Call(ast.Attribute(its, name, ast.Load()), tree.args, [])], [])
    either = forms.Python(Step(ast.IfExp(found, quick, slow), count + 3))
    function = out.compute(_EITHER, method, Const(_entering))
    return function, out.compute(either, *call.arguments, receiver, method, code_for, trace=trace)


def _entering(code: Code, context: Context, depth: int) -> object:
    return code(context, depth + 1)


def _cache(name: str, count: int, link: Any) -> object:
    from pe_dsl._programs.translation.method_calls import (
        method_cache,
    )  # only a term with a program needs it

    return method_cache(name, count, link.whole)
