"""Section 8: the control constant, and call/cc derived from it."""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl._forms.calculus.bang import ret
from pe_dsl._forms.calculus.binders import Lam, lam
from pe_dsl._forms.calculus.types import as_type
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Axiom
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Arrow, Type, bang
from pe_dsl._support.errors import public
from pe_dsl.effects._bodies import NEVER, action

control: Term = rules.axiom(Axiom.CONTROL)
"""control : ∀X̲. ((X̲ ⊸ 0°) → 0°) ⊸ X̲, which hands its argument the rest of the program."""

_CALL_CC = rules.define(
    "call_cc",
    Lam(
        lambda X: lam(
            Arrow(Arrow(X, NEVER), bang(X)),
            lambda f: control[bang(X)](lambda k: k(f(lambda x: k(ret(x))))),
        )
    ),
)


@public
def call_cc(type: Type, body: Callable[[Term], object]) -> Term:
    """Runs `body(escape)`, in which `escape(x)` makes the whole `call_cc` return `x` at once.

    `type` is the type of the result. `escape(x)` never returns, so it has the type ∀X̲. X̲.
    `escape` may be kept and used again later. `body` may be a generator function, as under `@do`.

    >>> from pe_dsl import INT, let, run
    >>> from pe_dsl.monads import ContMonad
    >>> early = call_cc(INT, lambda escape: escape(1))
    >>> run(let(early, lambda x: ret(x + 1)), ContMonad())(str)
    '2'
    """
    result = as_type(type, "the first argument of `call_cc`")
    return _CALL_CC[result](action([Arrow(result, NEVER)], body, result, "call_cc"))
