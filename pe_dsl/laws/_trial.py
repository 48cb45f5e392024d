"""One trial of a law: the comparison of its two sides, and the counterexample if they differ."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeAlias

from pe_dsl._support.errors import BudgetError, DepthError, add_note
from pe_dsl._support.numerals import full_repr
from pe_dsl.laws._tape import Tape
from pe_dsl.laws._verdicts import InconclusiveError, LawViolation

Side: TypeAlias = tuple[str, Callable[[], object]]
"""One side of an equation: its text, and a function that works out its observation afresh."""
Inputs: TypeAlias = Callable[[], Iterable[str]]
"""The lines that say what the names in an equation stand for."""

Report: TypeAlias = Callable[[object, object], Iterable[str]]
"""The lines of a counterexample, from the observations of the two sides."""

_ADDRESS = re.compile(r"<(?:function |bound method )?([^<>]|<\w+>)*? at 0x[0-9a-fA-F]+>")


def shown(value: object) -> str:
    """A value for a counterexample, where an address would say nothing."""
    return _ADDRESS.sub("<opaque>", full_repr(value))


def function_name(function: object, default: str) -> str:
    name = getattr(function, "__name__", "")
    return f"`{name}`" if isinstance(name, str) and name.isidentifier() else default


@dataclass(frozen=True, slots=True, repr=False)
class Raises:
    """The outcome of a side that raises. Two such outcomes may agree, but give no evidence."""

    error: type[Exception]
    message: str = field(default="", compare=False)

    def __repr__(self) -> str:
        return f"raises {self.error.__name__}: {self.message}"


class Trial:
    """One run of a test. It counts as an example only if it has compared something."""

    def __init__(self, subject: str, choices: Tape) -> None:
        self.subject = subject
        self.choose = choices
        self.laws: list[str] = []
        self.observations: list[object] = []
        self.raised: Raises | None = None
        self.inputs: Inputs = tuple  # of the last comparison that counted
        self.is_unfinished = False

    def compare(
        self,
        law: str,
        left: Side,
        right: Side,
        inputs: Inputs,
        statement: str = "",
        report: Report | None = None,
    ) -> None:
        """Test one instance of `law`, that the two sides are equal.

        A `report` takes the place of the usual counterexample, which begins with the `statement`.
        """
        statement = statement or f"{left[0]} == {right[0]}"
        try:
            first, second = left[1](), right[1]()
        except Exception as error:
            with suppress(Exception):  # an input may raise it again
                add_note(error, _indented([f"while testing {law}: {statement}", *inputs()]))
            raise
        if not same(first, second):
            # A value that differs from its own copy refutes nothing.
            for side, value in (left, first), (right, second):
                if not same(side[1](), value):
                    raise incomparable(side[0], value)
            if report is not None:
                raise self._violation(law, report(first, second))
            results = [f"left side:  {shown(first)}", f"right side: {shown(second)}"]
            raise self.violation(law, statement, list(inputs()), results)
        if isinstance(first, Raises):
            self.raised = first
        else:
            self.inputs = inputs
            self.laws.append(law)
            self.observations.append(first)

    def compare_if_finished(
        self,
        law: str,
        left: Side,
        right: Side,
        inputs: Inputs,
        statement: str = "",
        report: Report | None = None,
    ) -> None:
        """Like `compare`, but a side that runs out of steps only marks the trial as unfinished.

        So does a side that overflows Python's stack, if a hint may have made its input that large.
        """
        try:
            self.compare(law, left, right, inputs, statement, report)
        except (BudgetError, DepthError, RecursionError) as error:
            if isinstance(error, RecursionError) and not self.choose.hints.trials:
                raise
            self.is_unfinished = True

    def violation(
        self, law: str, statement: str, inputs: Sequence[str], results: Sequence[str]
    ) -> LawViolation:
        given = ["fails for", *map(_nested, inputs)] if inputs else []
        return self._violation(law, [_nested(statement), *given, *results])

    def _violation(self, law: str, lines: Iterable[str]) -> LawViolation:
        violation = LawViolation(_indented([f"{law} fails for {self.subject}", *lines]))
        violation.law = law
        return violation


def same(left: object, right: object) -> bool:
    try:
        return bool(left == right)
    except (TypeError, ValueError):  # as from an array, whose `==` is not one truth value
        raise incomparable("a side", left) from None


def incomparable(text: str, value: object) -> InconclusiveError:
    return InconclusiveError._at(
        f"the results cannot be compared: {text} gives {shown(value)}, "
        "which `==` cannot match with a second run",
        "Functions and generators never can, nor can values that are random or changed in place.",
        "Give `observe=`, a function from such a value to plain data, as in `lambda m: m(0)`.",
    )


def _nested(text: str) -> str:
    return "  " + text.replace("\n", "\n    ")


def _indented(lines: Iterable[str]) -> str:
    return "\n".join(lines).replace("\n", "\n  ")
