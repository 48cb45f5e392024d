"""Lets a compiled program notice that a name has been rebound while it was waiting.

A term holds the programs that its names stood for when it was made, and a call checks those names
before it starts. That is not enough for a program that awaits an ordinary awaitable. A worker that
waits on a queue, say, is still running when a test patches the program that handles each job.

So in such a program each statement that names a program is translated twice. A *guard* tests the
look-ups that the first translation relies on, and if one has lapsed it takes the second, which
looks the names up as CPython does. To look them up every time would be simpler, but makes a call
thirty times as slow. Only a run that resumes once has guards, since they would keep the paths of
any other from merging.
"""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pe_dsl._forms.python.steps import Step
from pe_dsl._heap.layouts import Kept
from pe_dsl._kernel import types
from pe_dsl._kernel.terms import Term
from pe_dsl._programs.checking.values import exact_class
from pe_dsl._programs.source.methods import programs_of
from pe_dsl._programs.source.surroundings import Assumption, distinct, hold


class NameGuard(Kept):
    """The look-ups that one statement relies on. It is needed if the statement names a program."""

    def __init__(self) -> None:
        self.assumptions: list[Assumption] = []
        self.is_needed = False

    def test(self, variables: Iterable[object]) -> Term:
        """Builds the term that tests whether each look-up still gives what it gave.

        `variables` has the terms for the variables that the statement mentions.

        A method is compiled in place if the class of its object is known. So the test is also that
        no such object has since been given an attribute that hides one of its programs.
        """
        self.assumptions = [*distinct(self.assumptions).values()]
        objects = [it for it in variables if isinstance(it, Term) and _programs_of(it)]
        names = [_programs_of(each) for each in objects]
        count = len(objects)
        tests = [f"_{count + n}.isdisjoint(_{n}.__dict__)" for n in range(count)]
        tests.append(f"_{2 * count}(_{2 * count + 1}.assumptions)")
        tree = ast.parse(" and ".join(tests), mode="eval").body
        step = Step(tree, count, [*names, hold, self], text=lambda: "no name has been rebound")
        return step(types.BOOL, *objects)


def _programs_of(value: Term) -> frozenset[str]:
    """The programs of an object's class that an attribute of its own could hide."""
    cls = exact_class(value.type)
    return frozenset(programs_of(cls) if cls and cls.__dictoffset__ else ())


class Guards:
    """The guards of one translation. If it has none, it still finds out whether any are needed."""

    def __init__(self, are_on: bool) -> None:
        self.are_on = are_on
        self.have_failed = False  # true while the second translation of a statement is made
        self.awaits_an_unknown = self.names_a_program = False
        self._open: list[NameGuard] = []

    @property
    def are_needed(self) -> bool:
        return self.awaits_an_unknown and self.names_a_program

    def rely_on(self, assumptions: Iterable[Assumption]) -> None:
        if self._open:
            self._open[-1].assumptions += assumptions

    def note_a_program(self) -> None:
        self.names_a_program = True
        if self._open:
            self._open[-1].is_needed = True

    @contextmanager
    def recording(self) -> Iterator[NameGuard]:
        """Gives the guard for whatever is translated meanwhile."""
        self._open.append(NameGuard())
        try:
            yield self._open[-1]
        finally:
            self._open.pop()

    @contextmanager
    def after_a_failure(self) -> Iterator[None]:
        """Has every program that is named meanwhile looked up at run time."""
        self.have_failed = True
        try:
            yield
        finally:
            self.have_failed = False
