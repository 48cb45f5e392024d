"""`run` against `interpret`, on generated terms.

`python -m tests.compiler.agreement [COUNT [FIRST SEED]]` is the long version of the tests.
"""

import itertools
import random
import sys
from contextlib import suppress
from typing import NamedTuple
from unittest import mock

import pytest

from pe_dsl import BOOL, INT, UNIT, Bang, ModelError, SeqOf, Term, TupleOf, interpret, let, ret, run
from pe_dsl._compiler import pipeline
from pe_dsl._interpreter.terms import Interpreter
from pe_dsl.encodings.value import Product, Sum
from pe_dsl.strategies._choices import Choices, DeadEnd
from pe_dsl.strategies._context import TypingContext
from pe_dsl.strategies._handlers import HandlingTerms, handleable
from pe_dsl.strategies._terms import TermGoal
from tests.compiler.cramping import cramp
from tests.compiler.models import BOTTOMS, Model, stacks
from tests.compiler.verifying import verified

RESULTS = [INT, UNIT, TupleOf(INT, BOOL), SeqOf(INT), Product(INT, Sum(BOOL, INT))]
MODELS = [BOTTOMS, *[list(stacks(height)) for height in (1, 2, 4)]]


class Seeded(Choices):
    """Hypothesis favours the simplest terms. These are as large as they are allowed to be."""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def below(self, bound):
        return self.random.randrange(max(bound, 1))

    def grouped(self, build):
        return build()

    def draw(self, source):
        raise DeadEnd


class Case(NamedTuple):
    term: Term
    model: Model


def generated(seed, handlers=False, model=None):
    """Three computations in a row, of whose results none is dropped."""
    choose = Seeded(seed)
    model = model or choose.among(choose.among(MODELS))
    context = TypingContext.of(model.operations)
    make = HandlingTerms(choose, True, handleable(context) if handlers else [])
    forks = model.name.endswith(("list", "set", "dist", "search", "fair", "backtracking"))
    parts = []
    while len(parts) < 3:
        size = (8, 18 if forks else 30, 10)[len(parts)]
        with suppress(DeadEnd):
            parts.append(make.term(TermGoal(Bang(choose.among(RESULTS)), context, size)))
    a, b, c = parts
    return Case(let(a, lambda x: let(b, lambda y: let(c, lambda z: ret((x, y, z))))), model)


def outcome(engine, case):
    """A second resumption into a `bracket` is refused, and both engines must do so."""
    try:
        return case.model.observe(engine(case.term, case.model.monad))
    except ModelError as error:
        if "a clause resumes into" not in str(error):
            raise
        return ModelError


class TooLong(BaseException):
    """A few terms take time that is exponential in their size."""


def expected(case, most=30_000):
    """What `interpret` gives, or `TooLong`."""
    meaning, count = Interpreter.meaning, itertools.count()

    def counted(*arguments):
        if next(count) > most:
            raise TooLong
        return meaning(*arguments)

    with mock.patch.object(Interpreter, "meaning", counted):
        try:
            return outcome(interpret, case)
        except TooLong:
            return TooLong


def check(case):
    """Say whether the case was short enough to be checked."""
    if (right := expected(case)) is not TooLong:
        assert outcome(run, case) == right, f"under {case.model.name}: {case.term}"
    return right is not TooLong


def main(count=20_000, first=0):
    checked = 0
    for seed in range(first, first + count):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(pipeline, "after", verified)
            if seed % 4 > 1:
                cramp(patch)
            try:
                checked += check(generated(seed, handlers=seed % 2))
            except BaseException:
                print(f"seed {seed}")
                raise
    print(f"{checked:,} terms agree, and {count - checked:,} took too long to interpret")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
