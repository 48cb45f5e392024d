"""Settings that keep the suite short. `tests.benchmarks.verdicts` uses the default ones."""

from hypothesis import Phase, settings

FEW = settings(max_examples=3)
UNSHRUNK = settings(max_examples=100, phases=[Phase.generate])
