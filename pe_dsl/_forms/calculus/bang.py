"""`ret`, `let` and `when`: the forms that make and run computations of a type !B."""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl._forms.calculus.bodies import as_body, term_variable
from pe_dsl._forms.calculus.literals import as_term, expect, fitted
from pe_dsl._forms.sequencing import sequence, unit
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import BOOL, UNIT, Arrow, Quantified, Type
from pe_dsl._shapes import C_ZERO, streamed
from pe_dsl._support.errors import PETypeError, public, wording

_STATEMENT = types.bang(UNIT)


@public
def ret(value: object) -> Term:
    """!t = ΛX̲. λp:B → X̲. p(t): the computation that returns `value` and does nothing else.

    >>> ret(1).type
    !Int
    """
    return unit(as_term(value, "the value of `ret`"))


@public
def let(computation: Term, body: Callable[[Term], object]) -> Term:
    """let x = t in u = t(A̲)(λx. u): run `computation`, then `body` on what it returned.

    The body is a Python function or a function term, and may give any computation type.

    >>> from pe_dsl import run
    >>> run(let(ret(20), lambda x: ret(x + 1)))
    21
    """
    first, result = as_statement(computation, "the first argument of `let`")
    function = as_body(body, [result], "let", "the body of `let`")
    with term_variable(function, result) as variable:
        rest = as_term(function(rules.use(variable)), "the body of `let`")
        return sequence(first, variable, rest, "the body of a `let`")


@public
def when(condition: object, computation: Term) -> Term:
    """Run `computation`, of type !Unit, only if `condition` holds.

    `fail` and `raise_` may stand for it as they are.

    >>> when(True, ret(None)).type
    !Unit
    """
    test = expect(condition, BOOL, "the condition of `when`")
    action = fitted(as_statement(computation, "the computation of `when`")[0], _STATEMENT)
    rules.require_type(action, _STATEMENT, "the computation of `when`")
    rules.require_no_stoup(action, "under `when`", "a false condition would drop its effects")
    return rules.branch(test, action, ret(None))


def as_computation(value: object, role: str) -> tuple[Term, Type]:
    """Converts `value` to a term of some type !B. Returns the term and B."""
    term = as_term(value, role)
    if types.is_dynamic(term.type):
        term = fitted(term, types.bang(term.type))
    result = types.unbang(term.type)
    if result is not None:
        return term, result
    if isinstance(term.type, Quantified):
        cure = "Give it its type argument first, as in `t[Bang(INT)]`."
    elif streamed(term.type) is not None:
        cure = "It is a stream. Use the program that consumes it, with `async for`, in its place."
    elif isinstance(term.type, Arrow):
        cure = "Give it the rest of its arguments first."
    else:
        cure = "A value needs no running: use it as it is, or wrap it in `ret`."
    if wording.is_pythons:
        problem = f"{role} must be awaitable, but has type `{term.type}`"
        raise PETypeError._at(problem, _how_to_await(term.type))
    raise PETypeError._at(f"{role} must have a type `!B`, but has type `{term.type}`", cure)


def as_statement(value: object, role: str) -> tuple[Term, Type]:
    """Like `as_computation`, but also accepts a term that never returns, such as `fail`.

    Such a term has the type ∀X̲. X̲, and is applied to the type !Unit.
    """
    term = as_term(value, role)
    return as_computation(fitted(term, _STATEMENT) if term.type == C_ZERO else term, role)


def _how_to_await(ty: Type) -> str:
    if streamed(ty) is not None:
        return "A stream is consumed with `async for`."
    if isinstance(ty, types.Arrow):
        return "Call it first, with the rest of its arguments."
    return "Only a call of a program or an operation, or another awaitable, needs `await`."
