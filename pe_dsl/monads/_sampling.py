"""`sample`, by sequential Monte Carlo.

Many runs of the model, called *particles*, advance side by side, and are resampled at evidence.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from math import exp, log
from random import Random
from typing import Any, TypeVar

from pe_dsl._kernel.constants import Operation
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import unbang
from pe_dsl._models.entry import as_closed
from pe_dsl._models.faults import unhashable
from pe_dsl._models.meanings import Meaning, PureMonad
from pe_dsl._models.shared import SharedObjects
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl.effects._choice import FAIL
from pe_dsl.effects._probability import SCORE, SHARES
from pe_dsl.effects._weights import ProbabilityError, score_shares
from pe_dsl.monads._draws import Draws
from pe_dsl.monads._program import PERFORM, NodeMonad
from pe_dsl.monads._tree import Done, Tree

A = TypeVar("A")
B = TypeVar("B")

Particle = tuple[float, Any]
"""The logarithm of a weight, and a `Tree` that is still running, or else a result."""

_BATCH = 10_000  # results that are held before they are counted


class Sampler(NodeMonad, PureMonad):
    """The monad of one call of `sample`. Its trees have the random operations, and evidence.

    Compiled code draws by itself, so its trees have only evidence. If there is none, then in place
    of a tree it gives a function that draws one result.
    """

    _kind = Tree

    def __init__(self, random: Random) -> None:
        self._draws = Draws(random)
        self.steps_again = True
        """Whether the tree that is being stepped will be stepped again, for another particle."""

    def unit(self, value: A, /) -> Tree[A]:
        return Tree(value, None)

    def bind(self, computation: Tree[A], rest: Callable[[A], Tree[B]], /) -> Tree[B]:
        return Tree(computation, rest)

    def _meaning(self, operation: Operation) -> Meaning | None:
        if operation in SHARES or operation == FAIL:
            return lambda *arguments: Tree((operation, arguments), PERFORM)
        return super()._meaning(operation)

    def __repr__(self) -> str:
        return "`sample`"


@public
def sample(term: Term, n: int, *, seed: int | str | bytes | None = None) -> dict[Any, float]:
    """An estimate of the posterior of a computation, from `n` particles. A `seed` repeats it.

    >>> from pe_dsl.effects import flip
    >>> round(sample(flip(0.25), 10_000, seed=0)[True], 1)
    0.2
    """
    if unbang(as_closed(term, "sample").type) is None:
        raise PETypeError._at(
            f"`sample` needs a computation, of a type `!B`, but got a term of type `{term.type}`",
            "Give a function its arguments first.",
        )
    if type(n) is not int or n < 1:
        raise PETypeError._at(
            f"`n` must be a whole number of particles, at least 1, but got {describe(n)}",
            "The error of an estimate falls as the square root of `n`: 10,000 give about 0.01.",
        )
    if not (seed is None or isinstance(seed, int | str | bytes)):
        raise PETypeError._at(f"`seed` must be an integer or a string, but got {describe(seed)}")
    with SharedObjects("`sample`"):
        return _sampled(term, n, Sampler(Random(seed)))


def _sampled(term: Term, n: int, sampler: Sampler) -> dict[Any, float]:
    # `sample` is published beside the monads, but is a client of `run`, which imports them.
    from pe_dsl._run import run

    model = run(term, sampler)
    if isinstance(model, Tree):
        return _estimate(sampler, _filtered(model, n, sampler), n)
    counts = Counter[Any]()
    for done in range(0, n, _BATCH):
        results = [model() for _ in range(min(_BATCH, n - done))]
        try:
            counts.update(results)
        except TypeError:
            _totals(sampler, [(result, 1) for result in results])
            raise
    return {result: count / n for result, count in counts.items()}


def _filtered(model: Tree[Any], count: int, sampler: Sampler) -> list[Particle]:
    """Runs `count` particles to their ends, and returns those that have not failed.

    Resampling keeps the total weight, so the particles need not all stop at the same `score`.
    """
    running: list[Particle] = [(0.0, model)] * count
    finished: list[Particle] = []
    draws = sampler._draws
    while running:
        paused = []
        for (weight, tree), (_, following) in zip(
            running, [*running[1:], (0.0, None)], strict=True
        ):
            sampler.steps_again = tree is following
            node = tree.step()
            if isinstance(node, Done):
                finished.append((weight, node.value))
            elif node._operation == SCORE:
                outcomes, total = score_shares(*node.arguments)
                paused += [(weight + log(n) - log(total), node.resume(None)) for _, n in outcomes]
            elif node.arguments:
                paused.append((weight, node.resume(getattr(draws, node.name)(*node.arguments))))
        running = paused and _resampled(paused, count - len(finished), draws.random)
    return finished


def _resampled(
    particles: list[Particle], count: int, random: Callable[[], float]
) -> list[Particle]:
    """Resamples systematically, if the effective sample size is under half of `count`."""
    weights, most = _weights(particles)
    total = sum(weights)
    if 2 * total * total >= count * sum([weight * weight for weight in weights]):
        return particles
    each, reached, kept = most + log(total / count), random(), list[Particle]()
    for (_, tree), weight in zip(particles, weights, strict=True):
        reached += weight * count / total
        copies = min(int(reached), count) - len(kept)
        kept += [(each, tree._shared() if copies > 1 else tree)] * copies
    return kept


def _weights(particles: Sequence[Particle]) -> tuple[list[float], float]:
    """Returns the weights as fractions of the largest, and the logarithm of the largest."""
    most = max([weight for weight, _ in particles])
    return [exp(weight - most) for weight, _ in particles], most


def _estimate(sampler: Sampler, particles: list[Particle], count: int) -> dict[Any, float]:
    if not particles:
        raise ProbabilityError._at(
            f"all {count:,} particles have failed: the evidence is impossible, or very unlikely",
            "Check each `condition`. If the evidence can happen, raise `n`, or in place of",
            "drawing an observation and testing it, give its likelihood to `score`.",
        )
    weights, _ = _weights(particles)
    totals = _totals(sampler, zip([result for _, result in particles], weights, strict=True))
    total = sum(totals.values())
    return {result: weight / total for result, weight in totals.items()}


def _totals(sampler: Sampler, results: Iterable[tuple[Any, float]]) -> dict[Any, float]:
    totals: dict[Any, float] = {}
    for result, weight in results:
        try:
            totals[result] = totals.get(result, 0) + weight
        except TypeError:
            raise unhashable(sampler, result) from None
    return totals
