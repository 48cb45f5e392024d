"""Loans: the objects that go into a handler, and that the program uses again after it.

If the handler resumes twice and both resumptions change such an object, then there is no one value
for it to have afterwards. So a lent object is never copied, and to change it is refused.
"""

from __future__ import annotations

from collections.abc import Iterable
from weakref import WeakValueDictionary

from pe_dsl._forms.python.steps import SHARING, Step, step
from pe_dsl._heap.classes import with_layout
from pe_dsl._heap.graphs import Observed, Walker
from pe_dsl._heap.layouts import Same, holder
from pe_dsl._machine.replay.refusals import used_outside


class Lender:
    """Knows the loans that are open. A loan ends when it is settled, or when nothing holds it."""

    def __init__(self) -> None:
        self.loans: WeakValueDictionary[int, Loan] = WeakValueDictionary()

    def lend(self, *roots: object) -> Loan | None:
        graph = Walker().graph(roots)
        return (
            Loan(self, roots, {key: node.value for key, node in graph.items()}) if graph else None
        )

    def lend_between(self, inside: Iterable[object], outside: Iterable[object]) -> Loan | None:
        """A loan of the objects that both sides hold."""
        theirs, ours = Walker().graph(outside), Walker().graph(inside)
        return self.lend(
            *[it.value for k, it in ours.items() if k in theirs and it.layout.is_mutable]
        )

    def loans_of(self, keys: Iterable[int]) -> dict[int, Loan]:
        """For each of these objects that is lent, its loan."""
        loans = [loan for each in self.loans.valuerefs() if (loan := each()) is not None]
        return {
            key: loan for key in (keys if loans else ()) for loan in loans if key in loan.objects
        }


@with_layout(
    holder(
        lambda loan: loan.roots,
        lambda lender, roots: lender.value.lend(*roots),
        lambda loan: Same(loan.lender),
    )
)
class Loan:
    """If a fork outside the handler copies the objects, it makes a new loan of the copies."""

    __slots__ = ("__weakref__", "lender", "objects", "roots", "watched")

    def __init__(
        self, lender: Lender, roots: tuple[object, ...], objects: dict[int, object]
    ) -> None:
        self.lender = lender
        self.roots = roots
        self.objects = objects
        self.watched: dict[int, Observed] = {}  # those that a second resumption has been given
        lender.loans[id(self)] = self

    def settle(self) -> None:
        """Refuse a change by the last resumption, which no later one has noticed."""
        self.lender.loans.pop(id(self), None)
        for observed in self.watched.values():
            if observed.has_changed():
                raise used_outside(observed.value, None)


SETTLING = step("_0 and _0.settle()", 1, name="settle").or_once(step("None", 1))


def lending(count: int) -> Step:
    """The step that lends so many objects. It gives what `SETTLING` takes."""
    holes = ", ".join([f"_{place}" for place in range(count)])
    lend = step(f"_{count} and _{count}.lend({holes})", count, SHARING, name="lend")
    return lend.or_once(step("None", count))
