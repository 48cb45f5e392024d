"""Bayesian inference: write how the data arise, say what was seen, and ask."""

from pe_dsl import program, run
from pe_dsl.effects import condition, flip, score, uniform, weighted
from pe_dsl.monads import DistMonad, posterior, sample


@program
async def burglary(earthquake_reported: bool) -> bool:
    """Both neighbours ring about the alarm. Was it a burglar?"""
    burglar, earthquake = await flip(0.001), await flip(0.002)
    if burglar:
        alarm = await flip(0.95 if earthquake else 0.94)
    else:
        alarm = await flip(0.29 if earthquake else 0.001)
    await condition(await flip(0.9 if alarm else 0.05))
    await condition(await flip(0.7 if alarm else 0.01))
    await condition(earthquake or not earthquake_reported)
    return burglar


TOMORROW = {"sun": {"sun": 0.8, "rain": 0.2}, "rain": {"sun": 0.4, "rain": 0.6}}
UMBRELLA = {"sun": 0.1, "rain": 0.8}


@program
async def weather(umbrellas: list[bool]) -> str:
    """A hidden Markov model: the last day's weather, from the days on which an umbrella is seen."""
    today = await uniform(["sun", "rain"])
    for seen in umbrellas:
        today = await weighted(TOMORROW[today])
        await score(UMBRELLA[today] if seen else 1 - UMBRELLA[today])
    return today


def main() -> None:
    for reported in (False, True):
        answer = posterior(run(burglary(reported), DistMonad()))[True]
        print(f"earthquake reported: {reported}; P(burglar) = {answer} = {float(answer):.4f}")

    days = weather([True, False, False, True, True] * 20)  # 2¹⁰¹ paths, merged day by day
    print(f"P(rain), exactly: {float(posterior(run(days, DistMonad()))['rain']):.4f}")
    print(f"P(rain), sampled: {sample(days, 500, seed=0)['rain']:.1f}")


if __name__ == "__main__":
    main()
