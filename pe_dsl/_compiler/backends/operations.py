"""The code that every back end writes before and after an operation that reaches the monad."""

from __future__ import annotations

from pe_dsl._compiler.ir.builder import Builder
from pe_dsl._compiler.ir.crossing import from_python, to_python
from pe_dsl._compiler.ir.nodes import Atom, Perform, Statement, Supplied
from pe_dsl._kernel import types
from pe_dsl._models.faults import returned
from pe_dsl._shapes import C_ZERO


def is_perform(statement: Statement) -> bool:
    return type(statement) is Perform


def arguments(out: Builder, perform: Perform) -> list[Atom]:
    parameters, _ = types.signature(perform.type, perform.operation.arity)
    return to_python(out, perform.arguments, parameters, perform.trace)


def call(out: Builder, perform: Perform) -> Atom:
    """Call the monad's method, or under `IOMonad` and `AsyncMonad` the function behind it."""
    op = perform.operation
    method = Supplied(op.name, op, lambda link: link.method(op))
    return out.python(method, *arguments(out, perform), trace=perform.trace)


def receive(out: Builder, perform: Perform, value: Atom) -> None:
    """Check what the monad has given, and make it the operation's result."""
    op, trace = perform.operation, perform.trace
    result = types.unbang(types.signature(perform.type, op.arity)[1])
    assert result is not None
    out.assign(
        perform.results, [from_python(out, value, result, f"the result of `{op.name}`", trace)]
    )
    if result == C_ZERO:
        out.python(Supplied("returned", op, lambda link: returned(link.base, op)), trace=trace)
