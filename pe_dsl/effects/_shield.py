"""Marks a clean-up, so that cancelling its task does not interrupt it.

The mark is defined as the identity function, so it costs nothing and needs no support from a monad.
Only the machine, which runs all tasks, recognises the mark and treats it as an operation.
"""

from __future__ import annotations

import enum

from pe_dsl._forms.calculus.bang import as_statement
from pe_dsl._forms.calculus.binders import Lam, lam
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._kernel import rules
from pe_dsl._kernel.concurrency import SHIELD
from pe_dsl._kernel.terms import Definition, Term
from pe_dsl._kernel.types import bang


class _Name(enum.StrEnum):
    """The mark's name. An enum member differs from any user's string, even after unpickling."""

    SHIELD = "shield"


_SHIELD = rules.define(_Name.SHIELD, Lam(lambda X: lam(bang(X), lambda m: m)))
SHIELDING = Lam(lambda X: performing(SHIELD, [bang(X)], X))


def shielded(clean_up: Term) -> Term:
    """Marks `clean_up`, of any type !B. A cancellation is put off until the clean-up has ended."""
    computation, result = as_statement(clean_up, "a clean-up")
    return _SHIELD[result](computation)


def is_shield(term: Term) -> bool:
    return type(term) is Definition and term.name is _Name.SHIELD
