"""Converts the bodies and handlers that users give to `catch`, `bracket` and the like.

A body that never returns, such as `error.raise_`, has no result type of its own. It takes the
result type of the other bodies.
"""

from __future__ import annotations

from collections.abc import Sequence
from types import GeneratorType

from pe_dsl._forms.calculus.bang import as_statement, ret
from pe_dsl._forms.calculus.binders import curried
from pe_dsl._forms.calculus.bodies import as_body
from pe_dsl._forms.calculus.literals import as_term, expect
from pe_dsl._forms.decorators.do import block
from pe_dsl._forms.diagnostics.dropped_computations import watching
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._shapes import C_ZERO

NEVER = C_ZERO
"""0° = ∀X̲. X̲, the type of a computation that never returns."""


def result_of(value: object, role: str) -> Type | None:
    """The B of a term of type !B, or `None` if the term never returns and so fits any B."""
    return None if as_term(value, role).type == NEVER else as_statement(value, role)[1]


def returning(value: object, result: Type | None, role: str) -> Term:
    """Converts `value` to a term of type !`result`, or of any type !B if `result` is `None`."""
    if result is None:
        return as_statement(value, role)[0]
    return expect(as_term(value, role), types.bang(result), role)


def action(
    parameters: Sequence[Type], body: object, result: Type | None, form: str, part: str = "body"
) -> Term:
    """Converts a lambda, a generator function or a term to a function that gives a computation.

    An error message calls `body` the `part` of `form`, as in "the handler of `catch`".
    """
    role = f"the {part} of `{form}`"

    def finish(outcome: object) -> Term:
        if not isinstance(outcome, GeneratorType):
            return returning(outcome, result, role)
        last = f"what {role} returns"
        return block(outcome, lambda v: ret(v if result is None else expect(v, result, last)))

    called = "function" if part == "body" else part
    function = as_body(body, parameters, form, f"the {called} given for `{form}`")
    with watching(function):
        return curried(parameters, function, form, finish)


def result_of_action(function: Term) -> Type:
    """The B of a function of type A → !B."""
    result = types.unbang(rules.function_type(function).codomain)
    assert result is not None
    return result
