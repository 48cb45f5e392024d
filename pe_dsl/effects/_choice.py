"""Nondeterminism: choice, failure, and the computation that never ends."""

from __future__ import annotations

from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import CLam, Lam, if_, lam
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._forms.calculus.literals import as_sequence, expect
from pe_dsl._forms.decorators.recursion import fix
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Operation
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import BOOL, UNIT, SeqType, bang
from pe_dsl._support.errors import public
from pe_dsl.effects._bodies import NEVER

CHOOSE, FAIL = Operation("choose", 1), Operation("fail", 0)

_CHOOSE = rules.define("choose", Lam(lambda X: performing(CHOOSE, [SeqType(X)], X)))


@public
def choose(options: object) -> Term:
    """Each element of a sequence in turn. With none, the computation fails.

    >>> from pe_dsl import run
    >>> from pe_dsl.monads import ListMonad
    >>> run(choose(range(3)), ListMonad())
    [0, 1, 2]
    """
    term, element = as_sequence(options, "the argument of `choose`")
    return _CHOOSE[element](term)


or_: Term = rules.define(
    "or",
    CLam(
        lambda X: lam(
            X, lambda p: lam(X, lambda q: let(choose((True, False)), lambda b: if_(b, p, q)))
        )
    ),
)
"""or : ∀X̲. X̲ → X̲ → X̲, the choice between two computations of any one type (section 7)."""

fail: Term = rules.define("fail", let(performing(FAIL, [], NEVER), lambda never: never))
"""fail : ∀X̲. X̲, the choice among none."""

diverge: Term = rules.define("diverge", CLam(lambda X: fix(X, lambda again: again)))
"""diverge : ∀X̲. X̲, which never ends. So it has no result, and spends any budget of steps."""


@public
def condition(holds: object) -> Term:
    """Fail unless `holds`: this prunes a search, and conditions a distribution.

    >>> from pe_dsl import run
    >>> from pe_dsl.monads import ListMonad
    >>> run(condition(True), ListMonad()), run(condition(False), ListMonad())
    ([None], [])
    """
    return if_(expect(holds, BOOL, "the argument of `condition`"), ret(None), fail[bang(UNIT)])
