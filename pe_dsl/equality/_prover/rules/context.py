"""The assumptions at one place in a proof, and the state that the whole proof shares."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, TypeVar

from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import TermVariable
from pe_dsl._kernel.types import Type
from pe_dsl._models import limits
from pe_dsl._support.errors import BudgetError
from pe_dsl.equality._evaluation import Evaluator
from pe_dsl.equality._prover.rules.forms import Goal, Neutral
from pe_dsl.equality._prover.rules.theory import Theory
from pe_dsl.equality._values import Application, Closure, Native, Value

T = TypeVar("T")

Parting: TypeAlias = tuple[Neutral | None, Neutral | None]
"""The next event of each of two computations that differ, or `None` for one that has ended."""

_MOST_CASES = 24  # while `fix` is unfolded, which could otherwise ask for cases for ever


class Stuck(Exception):
    """No rule goes on from here, so the goal in hand is not proved."""


class Blocked(Exception):
    """Reduction cannot go on until more is known about `subject`.

    `cases` gives contexts that each assume more about it, and that together cover every
    possibility.
    """

    def __init__(
        self, law: str, subject: Neutral, cases: Callable[[ProofContext], list[ProofContext]]
    ):
        self.law = law
        self.subject = subject
        self.cases = cases


class Fact(NamedTuple):
    """The assumption that `subject` equals `value`, which is used to rewrite the subject."""

    subject: Neutral
    value: Value


class Inequality(NamedTuple):
    """The assumption that an integer is at least 0. If it `excludes_zero`, it is just not 0."""

    value: Value
    excludes_zero: bool


class Session(ABC):
    """The state of one call of `prove`.

    The rules are mutually recursive. They call each other through the session, so that their
    modules need not import each other.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.laws: dict[str, None] = {}
        self.tests = 0  # how many comparisons are under way that are free to fail
        # For the report: the innermost goal that failed, and how far each side had got.
        self.failure: tuple[ProofContext, Goal] | None = None
        self.parting: Parting | None = None

    @abstractmethod
    def force(self, context: ProofContext, value: Value) -> Value: ...

    @abstractmethod
    def equal(self, context: ProofContext, goal: Goal) -> bool: ...

    @abstractmethod
    def congruent(self, context: ProofContext, left: Neutral, right: Neutral) -> bool: ...

    def test(self, check: Callable[[], bool]) -> bool:
        """Runs a check that is free to fail. No hints are tried, and no failure is recorded."""
        self.tests += 1
        try:
            return check()
        finally:
            self.tests -= 1

    def attempt(self, check: Callable[[], bool], steps: int) -> bool:
        """Runs a check with at most `steps` of the budget. A failed check leaves no laws noted."""
        evaluator, count, proved = self.evaluator, len(self.laws), False
        spared = max(evaluator.left - steps, 0)
        evaluator.left -= spared
        try:
            proved = check()
        except (Stuck, RecursionError):
            pass
        except BudgetError:
            if not spared:
                raise
        finally:
            evaluator.left += spared
        if not proved:
            self.forget(count)
        return proved

    def forget(self, count: int) -> None:
        """Keeps only the first `count` laws that were noted, since the others led nowhere."""
        while len(self.laws) > count:
            self.laws.popitem()


@dataclass(eq=False)
class ProofContext:
    """The assumptions under which a goal is to be proved.

    Only the caches of a context ever change. To assume more, make a new context with `replace`.
    """

    session: Session
    theory: Theory
    facts: tuple[Fact, ...] = ()
    numbers: tuple[Fact, ...] = ()  # facts about the value of an integer, and not about its class
    bounds: tuple[Inequality, ...] = ()
    equations: tuple[Goal, ...] = ()  # hypotheses that cannot be used as facts
    history: tuple[Any, ...] = ()  # how earlier events ended, if they would again
    # For an unknown i: what may be assumed of each i(s), and when i(a) equals j(b).
    hypotheses: Mapping[Variable | None, Callable[[ProofContext, Neutral], ProofContext]] = field(
        default_factory=dict
    )
    quotients: Mapping[
        tuple[TermVariable | None, TermVariable | None],
        Callable[[ProofContext, Value, Value], bool],
    ] = field(default_factory=dict)
    # These limit the search, and have no bearing on what is true.
    hints: int = 0
    unfolds: bool = False
    joins: bool = True

    def __post_init__(self) -> None:
        self.evaluator = self.session.evaluator
        self.spend = self.evaluator.spend
        self.forced: dict[Value, Value] = {}
        self.polynomials: dict[Value, dict[tuple[int, ...], int]] = {}
        self.atoms: list[Neutral] = []
        self.comparing: set[tuple[int, Neutral]] = set()
        self.visible_bounds = len(self.bounds)
        self._without: dict[int, ProofContext] = {}

    @cached_property
    def inside(self) -> ProofContext:
        theory = self.theory.inside
        return self if theory is self.theory else replace(self, theory=theory)

    def note(self, law: str) -> None:
        self.session.laws[law] = None

    def descend(self, steps: int) -> None:
        """Pays for a recursive call, in steps and in room on Python's stack."""
        self.spend(steps)
        limits.stretch(8)

    def force(self, value: Value) -> Value:
        """The weak head normal form: a function, or else a `Neutral`. It may raise `Blocked`."""
        return self.forced.get(value) or self.session.force(self, value)

    def equal(self, left: Value, right: Value, ty: Type) -> bool:
        """Prove that two parts of the goal are equal."""
        return left is right or self.session.equal(self.inside, Goal(left, right, ty))

    def same(self, left: Value, right: Value, ty: Type) -> bool:
        return left is right or self.session.test(lambda: self.equal(left, right, ty))

    def same_neutral(self, left: Neutral, right: Neutral) -> bool:
        return self.session.test(lambda: self.session.congruent(self, left, right))

    def by_cases(self, check: Callable[[ProofContext], bool]) -> bool:
        """Runs a check. If the check is `Blocked`, it is run again in each of the cases."""
        try:
            return check(self)
        except Stuck:
            return False
        except Blocked as blocked:
            cases = self.cases(blocked)
        return holds(cases, lambda case: case.by_cases(check))

    def cases(self, blocked: Blocked) -> list[ProofContext]:
        self.spend(20 + len(self.facts) + len(self.bounds))
        if self.unfolds and len(self.facts) + len(self.bounds) > _MOST_CASES:
            raise Stuck
        self.note(blocked.law)
        return blocked.cases(self)

    def assuming(self, subject: Neutral, value: Value) -> ProofContext:
        return replace(self, facts=(*self.facts, Fact(subject, value)))

    def assuming_number(self, fact: Fact) -> ProofContext:
        """Assume that an integer has some value. If classes show, it may still be `True` for 1."""
        if not self.theory.sees_classes:
            return self.assuming(*fact)
        return replace(self, numbers=(*self.numbers, fact))

    @cached_property
    def _facts_by_head(self) -> dict[Variable | Type, list[int]]:
        found: dict[Variable | Type, list[int]] = {}
        for place, (subject, _) in enumerate(self.facts):
            found.setdefault(_key(subject), []).append(place)
        return found

    def has_facts_about(self, subject: Neutral) -> bool:
        return _key(subject) in self._facts_by_head

    def known(self, subject: Neutral) -> Value | None:
        """The value that a fact gives to `subject`, if there is such a fact.

        A fact is left out while its own subject is being matched, so that matching ends.
        """
        for place in self._facts_by_head.get(_key(subject), ()):
            key, value = self.facts[place]
            if not key.has_head_of(subject):
                continue
            if all(a is b for a, b in zip(key.arguments, subject.arguments, strict=True)):
                return value
            if place not in self._without:
                others = self.facts[:place] + self.facts[place + 1 :]
                self._without[place] = replace(self, facts=others)
            if self._without[place].same_neutral(key, self._with_known_arguments(subject)):
                return value
        return None

    def _with_known_arguments(self, subject: Neutral) -> Neutral:
        """`subject`, with its arguments reduced by all the facts.

        To match f(f(x)) against a fact about f(x), that same fact must first reduce the inner f(x).
        """
        arguments = list(subject.arguments)
        for place, domain in enumerate(subject.domains):
            if domain is not None and not domain.is_computation:
                with suppress(Blocked, Stuck):
                    arguments[place] = self.force(arguments[place])
        return Neutral(subject.head, tuple(arguments), subject.domains, subject.type)

    def unwind(self, value: Value, stack: list[Any]) -> Value:
        """Reduces `value` by β alone, and gives its head.

        The head's arguments are left on `stack`, with the first on top.
        """
        steps = 0
        while True:
            steps += 1
            if type(value) is Application:
                stack.append(value.argument)
                value = value.function
            elif type(value) is Neutral:
                stack += reversed(value.arguments + value.pending)
                value = value.head
            elif stack and type(value) is Closure:
                value = self.evaluator.apply(value, stack.pop())
            elif stack and isinstance(value, Native):
                value = value.function(stack.pop())
            else:
                self.spend(steps)
                return value


def _key(subject: Neutral) -> Variable | Type:
    return subject.variable or subject.head.term.type


def holds(items: Iterable[T], check: Callable[[T], bool]) -> bool:
    """Whether every item passes the check.

    The builtin `all` would add a C frame at each level, and so limit the depth of a proof.
    """
    for item in items:  # noqa: SIM110
        if not check(item):
            return False
    return True
