"""`attempt`, `catch` and the layer of `ExceptionMonad`: handlers that never resume."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from pe_dsl._boundary.crossing import is_transparent
from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import Lam, curried, if_, lam
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import INTRINSIC, RETHROW, CleanUp, Operation, Standing
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import ANY, BOOL, Arrow, BaseType, Type, bang
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.errors import public
from pe_dsl.effects import Error
from pe_dsl.effects._outcomes import Ok, Outcome, Raised, is_ok
from pe_dsl.handlers._handle import Clause, handled, handler, on
from pe_dsl.handlers._layers import Demand, Layer, Unary, as_effect, per_effect, python

OUTCOME = BaseType(Outcome)
RAISED = Operation("raised", 1, declaration=INTRINSIC)
"""The operation that takes a `Raised` to the layer, for an error that the term does not mention."""


@public
def attempt(body: Term, error: Error) -> Term:
    """`Ok(result)`, or `Raised(error, payload)` if `body` raises that error.

    >>> from pe_dsl import INT, run
    >>> too_big = Error("too_big", INT)
    >>> run(attempt(too_big.raise_(7), too_big))
    Raised(error=Error('too_big', Int), payload=7)
    """
    computation, result = handled(body, "attempt")
    error = as_effect(error, Error, "attempt")
    if is_transparent(result):
        return _attempt(error)[result](computation)
    return _outcome(error, computation)  # at its own type, so that `Ok` holds what Python would get


def _as_data(error: Error, outcome: Type) -> Clause:
    raised = partial(Raised, error)
    return on(error._raise, lambda payload, _: ret(python(raised, payload, returns=outcome)))


def _first(clause: Clause) -> Clause:
    """Marks a clause to run after the clean-ups of the body that it abandons."""
    return replace(clause, clean_up=CleanUp.FIRST)


def _outcome(error: Error, body: Term) -> Term:
    clauses = [_as_data(error, OUTCOME)]
    return handler(body, clauses, lambda x: ret(python(Ok, x, returns=OUTCOME)), Standing.PROGRAM)


@per_effect
def _attempt(error: Error) -> Term:
    term = Lam(lambda X: lam(bang(X), lambda m: _outcome(error, m)))
    return rules.define(error._label("attempt"), term)


def catch(
    error: Error, checkpoint: Callable[[Callable[[Unary], Term]], Term], standing: Standing
) -> Term:
    """Builds the term for `error.catch`, which is one more handler of `raise_`.

    Before the recovery runs, `checkpoint` restores the state of each layer that lies above the
    layer for errors.
    """

    def catching(body: Term, recover: Term) -> Term:
        def guarded(undoing: Unary) -> Term:
            clause = on(error._raise, lambda payload, _: undoing(recover(payload)))
            return handler(body, [_first(clause)], None, standing)

        return checkpoint(guarded)

    parameters = [bang(ANY), Arrow(error.type, bang(ANY))]
    return rules.define("catch", curried(parameters, catching, "catch", lambda term: term))


def _value(outcome: Ok[object]) -> object:
    return outcome.value


class ErrorLayer(Layer):
    def around(self, body: Term, given: Term, demand: Demand) -> Term:
        errors = {op.effect: None for op in demand.operations if isinstance(op.effect, Error)}
        clauses = [_first(_as_data(error, ANY)) for error in errors]
        clauses.append(_first(on(performing(RAISED, [ANY], C_ZERO), lambda raised, _: ret(raised))))
        return handler(body, clauses, lambda x: ret(python(Ok, x)), Standing.LAYER)

    def reflect(self, computation: Term, beneath: Unary) -> Term:
        def finish(outcome: Term) -> Term:
            again = let(performing(RETHROW, [ANY], C_ZERO)(outcome), lambda never: never[bang(ANY)])
            succeeded = python(partial(is_ok, "ExceptionMonad()"), outcome, returns=BOOL)
            return if_(succeeded, ret(python(_value, outcome)), again)

        return let(beneath(computation), finish)
