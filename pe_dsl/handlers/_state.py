"""State, as a handler whose answer is a function of the state."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from pe_dsl._boundary.crossing import is_transparent
from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import Lam, argument, lam
from pe_dsl._forms.lasting import per_type
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Standing
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import ANY, TupleType, Type, bang
from pe_dsl._models.faults import as_pair, started
from pe_dsl._support.errors import public
from pe_dsl.effects import State
from pe_dsl.handlers._handle import Clause, handled, handler, on
from pe_dsl.handlers._layers import (
    Demand,
    Layer,
    Unary,
    as_effect,
    exported,
    imported,
    own,
    per_effect,
    python,
)


@public
def with_state(body: Term, state: State, initial: object) -> Term:
    """`body` with a state of its own. It gives `(result, last state)`.

    >>> from pe_dsl import INT, run
    >>> count = State(INT)
    >>> run(with_state(let(count.get, lambda n: count.put(n + 1)), count, 41))
    (None, 42)
    """
    computation, result = handled(body, "with_state")
    first = argument(initial, as_effect(state, State, "with_state").type, "the initial state")
    return _with_state(state)(result)(computation, first)


def _clauses(get: Term, put: Term) -> list[Clause]:
    return [
        on(get, lambda resume: lambda s: resume(s, s)),
        on(put, lambda s, resume: lambda _: resume(None, s)),
    ]


def _threaded(body: Term, state: State, clauses: Sequence[Clause], standing: Standing) -> Term:
    return handler(body, clauses, lambda x: lam(state.type, lambda s: ret((x, s))), standing)


@per_effect
def _with_state(state: State) -> Callable[[Type], Term]:
    clauses = _clauses(state.get, state.put)
    term = Lam(lambda X: lam(bang(X), lambda m: _threaded(m, state, clauses, Standing.PROGRAM)))
    return per_type(partial(rules.specialise, rules.define(state._label("with_state"), term)))


@per_effect
def _layer(state: State, is_read: bool, is_written: bool) -> Term:
    """Builds the handler for `StateMonad`, a function of the body and of the initial state.

    To agree with the transformer, the initial state is checked against its type only if it
    `is_read`. Unless the state `is_written`, the final state is the very object that was given.
    """
    clauses = _clauses(state.get, state.put) + _clauses(own(state.get), own(state.put))

    def around(body: Term, given: Term) -> Term:
        first = imported(given, state.type, f"the value given for {state!r}", checked=is_read)
        return let(
            _threaded(body, state, clauses, Standing.LAYER)(first),
            lambda pair: ret(exported(pair) if is_written else exported((pair[0], given))),
        )

    return rules.define("state", lam(bang(ANY), lambda m: lam(ANY, lambda s: around(m, s))))


class StateLayer(Layer):
    waits_as = ("stateful", "state")

    def around(self, body: Term, given: Term, demand: Demand) -> Term:
        state = self.effect
        is_read = demand.includes(state.get) or not is_transparent(state.type)
        return _layer(state, is_read, demand.includes(state.put))(body, given)

    def reflect(self, computation: Term, beneath: Unary) -> Term:
        state, monad = self.effect, f"StateMonad({self.effect!r})"
        start = partial(started, monad, "the state")
        split = partial(as_pair, monad, "a function that ends with `(result, state)`")

        def finish(pair: Term) -> Term:
            last = imported(pair[1], state.type, "the state")
            return let(own(state.put)(last), lambda _: ret(pair[0]))

        outcome = let(own(state.get), lambda s: beneath(python(start, computation, s)))
        pair = let(outcome, lambda o: ret(python(split, o, returns=TupleType((ANY, ANY)))))
        return let(pair, finish)

    def checkpoint(self, rest: Callable[[Unary], Term]) -> Term:
        get, put = own(self.effect.get), own(self.effect.put)
        return let(get, lambda s: rest(lambda m: let(put(s), lambda _: m)))
