"""`fix` and `@rec`: general recursion.

Recursion is allowed at computation types only. At every type, it would break parametricity.
"""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl._forms.calculus.bang import ret
from pe_dsl._forms.calculus.binders import argument, curried
from pe_dsl._forms.calculus.bodies import as_body
from pe_dsl._forms.calculus.literals import expect, fitted
from pe_dsl._forms.calculus.types import as_type
from pe_dsl._forms.decorators.do import block
from pe_dsl._forms.diagnostics.dropped_computations import watching
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import Axiom
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._support.errors import public

_FIX = rules.axiom(Axiom.FIX)


def tie(ty: Type, function: Term, form: str = "fix") -> Term:
    """Builds fix[A̲](function), the fixed point of a function term on the type `ty`."""
    rules.require_no_stoup(function, f"in the body of `{form}`", "that body may run many times")
    return rules.apply(rules.specialise(_FIX, ty), function)


@public
def fix(type: Type, body: Callable[[Term], object]) -> Term:
    """The computation `self` of the given type for which `self = body(self)`.

    >>> from pe_dsl import INT, Bang, Fn, if_, lam, run
    >>> down = fix(Fn(INT, Bang(INT)), lambda go: lam(INT, lambda n: if_(n > 0, go(n - 1), ret(n))))
    >>> run(down(3))
    0
    """
    ty = as_type(type, "the first argument of `fix`")
    types.require_computation(ty, "what `fix` defines")
    role = "the body of `fix`"
    function = curried(
        [ty], as_body(body, [ty], "fix", role), "fix", lambda v: argument(v, ty, role)
    )
    return tie(ty, function, "fix")


@public
def rec(*parameters: Type, returns: Type) -> Callable[[Callable[..., object]], Term]:
    """Defines a recursive function of type A₁ → … → !R.

    The body's first parameter is the function itself. The body may be a generator, as under `@do`.
    It returns either the result, of type R, or a computation of type !R, which is then run.

    >>> from pe_dsl import INT, if_, let, run
    >>> @rec(INT, returns=INT)
    ... def factorial(self, n):
    ...     return if_(n == 0, ret(1), let(self(n - 1), lambda r: ret(n * r)))
    >>> run(factorial(5))
    120
    """
    tys = [as_type(parameter, "each parameter of `rec`") for parameter in parameters]
    returns = as_type(returns, "`returns`")
    computation = types.bang(returns)
    ty = types.arrows(tys, computation)

    def finish(value: object) -> Term:
        if isinstance(value, Term) and value.type != returns:
            value = fitted(value, computation)
            if value.type == computation:
                return value
        return ret(expect(value, returns, "what the function returns"))

    @public
    def define(body: Callable[..., object]) -> Term:
        with watching(body):
            return tie(ty, curried([ty, *tys], body, "rec", lambda v: block(v, finish)), "rec")

    return define
