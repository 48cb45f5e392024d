"""The mark on a clean-up, which the cancellation of a task must not interrupt.

It is defined as the identity, and so costs nothing and asks nothing of a model. The machine, on
which all tasks run, reads it as an operation.
"""

from __future__ import annotations

import enum

from pe_dsl._forms.bang import as_statement
from pe_dsl._forms.binders import Lam, lam
from pe_dsl._forms.declarations import performing
from pe_dsl._kernel import rules
from pe_dsl._kernel.concurrency import SHIELD
from pe_dsl._kernel.terms import Definition, Term
from pe_dsl._kernel.types import bang


class _Name(enum.StrEnum):
    """No user's name is this very string, and it is still itself when it is unpickled."""

    SHIELD = "shield"


_SHIELD = rules.define(_Name.SHIELD, Lam(lambda X: lam(bang(X), lambda m: m)))
SHIELDING = Lam(lambda X: performing(SHIELD, [bang(X)], X))


def shielded(clean_up: Term) -> Term:
    """`clean_up`, of any type !B. If its task is cancelled meanwhile, that happens at its end."""
    computation, result = as_statement(clean_up, "a clean-up")
    return _SHIELD[result](computation)


def is_shield(term: Term) -> bool:
    return type(term) is Definition and term.name is _Name.SHIELD
