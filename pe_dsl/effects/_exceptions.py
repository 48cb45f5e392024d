"""Exceptions: raising, handling, and cleaning up."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from pe_dsl._forms.calculus.bang import as_computation, let, ret
from pe_dsl._forms.calculus.binders import Lam, curried, lam
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._forms.calculus.types import as_type
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Operation
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import UNIT, Arrow, Type, bang
from pe_dsl._models.meanings import ON_ABORT
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl.effects._bodies import NEVER, action, result_of, result_of_action, returning
from pe_dsl.effects._effect import Effect
from pe_dsl.effects._scoped import linear_constant
from pe_dsl.effects._shield import shielded


class Error(Effect):
    """A named exception, which may carry a payload. Errors with one name and type are the same.

    >>> from pe_dsl import INT, ret, run
    >>> from pe_dsl.monads import ExceptionMonad
    >>> too_big = Error("too_big", INT)
    >>> run(too_big.catch(too_big.raise_(7), lambda n: ret(n - 1)), ExceptionMonad())
    Ok(value=6)
    """

    name: str

    @public
    def __init__(self, name: str, payload: Type = UNIT) -> None:
        if not isinstance(name, str):
            raise PETypeError._at(
                f"an `Error` is named by a string, but got {describe(name)}",
                'Write `Error("missing")`, or `Error("missing", STR)` for one with a payload.',
            )
        payload = as_type(payload, "the type of an `Error`")
        super().__init__(payload, name, key=(name, payload))

    @cached_property
    def raise_(self) -> Term:
        """raise : ∀X̲. X̲, or P → ∀X̲. X̲ if the error has a payload of type P."""

        def raising(payload: object) -> Term:
            return let(self._raise(payload), lambda never: never)

        body = raising(None) if self.type == UNIT else lam(self.type, raising)
        return rules.define(self._label("raise"), body)

    @public
    def catch(self, body: Term, handler: Callable[[Term], object]) -> Term:
        """Runs `body`, of any type !B. If it raises this error, runs `handler(payload)` instead.

        The handler may be a generator function, as under `@do`.
        """
        wanted = result_of(body, "the body of `catch`")
        recover = action([self.type], handler, wanted, "catch", "handler")
        result = result_of_action(recover)
        return self._catch[result](returning(body, result, "the body of `catch`"), recover)

    @cached_property
    def handle(self) -> Term:
        """The paper's handler, of type ∀X. (2 → !X) ⊸ !X. Apply it to `arms(body, handler)`.

        A monad in which this would not be linear refuses it. `catch` works in every monad with
        errors.
        """
        return linear_constant(
            self._label("handle"),
            self._catching,
            lambda X, arms: self._catch[X](arms[0], lambda _: arms[1]),
        )

    @cached_property
    def _raising(self) -> Operation:
        return Operation("raise_", 1, self)

    @cached_property
    def _raise(self) -> Term:
        return performing(self._raising, [self.type], NEVER)

    @cached_property
    def _catching(self) -> Operation:
        return Operation("catch", 2, self, scopes=2, masks=self._raising)

    @cached_property
    def _catch(self) -> Term:
        def at(X: Type) -> Term:
            return performing(self._catching, [bang(X), Arrow(self.type, bang(X))], X)

        return rules.define(self._label("catch"), Lam(at))

    def __repr__(self) -> str:
        return f"Error({self.name!r}{'' if self.type == UNIT else f', {self.type}'})"


def _bracket_at(R: Type, X: Type) -> Term:
    on_abort = performing(ON_ABORT, [bang(X), bang(UNIT)], X)

    def body(acquire: Term, use: Term, release: Term) -> Term:
        # After a normal end, the clean-up is an ordinary statement, whose state and log are kept.
        def using(r: Term) -> Term:
            guarded = on_abort(use(r), shielded(release(r)))
            return let(guarded, lambda x: let(shielded(release(r)), lambda _: ret(x)))

        return let(acquire, using)

    return curried([bang(R), Arrow(R, bang(X)), Arrow(R, bang(UNIT))], body, "bracket", lambda t: t)


_BRACKET = rules.define("bracket", Lam(lambda R: Lam(lambda X: _bracket_at(R, X))))


@public
def bracket(
    acquire: Term, use: Callable[[Term], object], release: Callable[[Term], object]
) -> Term:
    """Runs `acquire`, then `use` on the resource, and then `release` on it.

    `release` runs however `use` ends: normally, by an `Error`, by a Python exception or by
    cancellation.

    >>> from pe_dsl import STR, UNIT, operation, run
    >>> from pe_dsl.monads import IOMonad
    >>> say, oops = operation("say", STR, returns=UNIT), Error("oops")
    >>> risky = bracket(ret("door"), lambda _: oops.raise_, lambda it: say("close " + it))
    >>> run(oops.catch(risky, lambda _: say("caught")), IOMonad(say=print))()
    close door
    caught
    """
    first, resource = as_computation(acquire, "the first argument of `bracket`")
    body = action([resource], use, None, "use")
    clean_up = action([resource], release, UNIT, "release")
    return _BRACKET[resource, result_of_action(body)](first, body, clean_up)
