"""The three ways in which a check can end."""

from __future__ import annotations

from dataclasses import dataclass

from pe_dsl._support.errors import PEError


class LawViolation(PEError, AssertionError):
    """A law is false. The message has a small counterexample, and `law` is the law's name.

    >>> from pe_dsl import ret
    >>> from pe_dsl.laws import check_equal
    >>> try:
    ...     check_equal(ret(1), ret(2))
    ... except LawViolation as violation:
    ...     violation.law
    'equality'
    """

    __module__ = "pe_dsl.laws"
    law: str


class InconclusiveError(PEError):
    """A check had nothing to test, or no way to compare the results. It has not passed.

    >>> from pe_dsl.laws import check_monad
    >>> class Maybe:
    ...     def unit(self, x): return (x,)
    ...     def bind(self, m, f): return f(*m) if m else ()
    >>> check_monad(Maybe())  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    pe_dsl.laws.InconclusiveError: there is nothing to test: no effect of Maybe is known...
    """

    __module__ = "pe_dsl.laws"


@dataclass(frozen=True, slots=True, repr=False)
class Evidence:
    """No counterexample to `laws` was found among so many `examples`. That is not a proof.

    >>> Evidence("Maybe", ("associativity",), 100)
    Evidence, not proof, for Maybe: no counterexample to associativity in 100 examples
    """

    __module__ = "pe_dsl.laws"
    subject: str
    laws: tuple[str, ...]
    examples: int

    def __repr__(self) -> str:
        *others, last = self.laws
        laws = f"{', '.join(others)} or {last}" if others else last
        examples = f"{self.examples} example{'' if self.examples == 1 else 's'}"
        return f"Evidence, not proof, for {self.subject}: no counterexample to {laws} in {examples}"
