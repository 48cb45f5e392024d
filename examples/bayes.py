"""Exact Bayesian inference: write how the data arise, condition on what was seen, and ask."""

from fractions import Fraction

from pe_dsl import BOOL, Bang, Do, SeqOf, Term, do, for_each, if_, let, run
from pe_dsl.algebras import Expectation
from pe_dsl.effects import condition, flip, uniform
from pe_dsl.monads import DistMonad, posterior


@do(BOOL)
def burglary(earthquake_reported: Term[bool]) -> Do[Term[bool]]:
    """Both neighbours ring about the alarm. Was it a burglar?"""
    burglar = yield from flip(0.001)
    earthquake = yield from flip(0.002)
    alarm = yield from flip(if_(burglar, if_(earthquake, 0.95, 0.94), if_(earthquake, 0.29, 0.001)))
    left_rings = yield from flip(if_(alarm, 0.9, 0.05))
    right_rings = yield from flip(if_(alarm, 0.7, 0.01))
    yield from condition(left_rings & right_rings & (earthquake | ~earthquake_reported))
    return burglar


@do(SeqOf(BOOL))
def bias(tosses: Term[tuple[bool, ...]]) -> Do[Term[Fraction]]:
    """A coin's chance of heads, given how it fell."""
    chance = yield from uniform([Fraction(n, 4) for n in range(5)])

    def observe(seen: Term[bool]) -> Term[Bang[None]]:
        return let(flip(chance), lambda heads: condition(heads == seen))

    yield from for_each(tosses, observe)
    return chance


def main() -> None:
    for reported in (False, True):
        answer = posterior(run(burglary(reported), DistMonad()))[True]
        print(f"earthquake reported: {reported}; P(burglar) = {answer} = {float(answer):.4f}")

    weights = run(bias([True, True, False, True]), DistMonad())
    print("P(these tosses) =", sum(weights.values()))
    belief = posterior(weights)
    for chance, probability in sorted(belief.items()):
        print(f"P(bias is {chance}) = {probability}")
    print("P(heads next) =", Expectation().extend(belief, lambda chance: chance))


if __name__ == "__main__":
    main()
