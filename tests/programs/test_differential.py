"""A program means what CPython makes of the same function.

`python -m tests.programs.test_differential [COUNT [FIRST SEED [MODEL …]]]` is the long version.
"""

import random
import sys
from collections import Counter

import pytest

from pe_dsl import ModelError, interpret, run
from pe_dsl._compiler import pipeline
from tests.compiler.verifying import verified
from tests.programs import generator, library, oracle


def verdicts(engine, model, seeds):
    found = Counter()
    for seed in seeds:
        source = generator.source(seed)
        try:
            expected = oracle.paths(source, generator.PRELUDE)
            given = engine, model, source, expected, generator.PRELUDE
            if model in oracle.UNORDERED:
                observed, expected = oracle.unordered(*given)
            else:
                observed = oracle.observed(*given)
        except oracle.TooManyPaths:
            continue
        except ModelError:
            found["refused"] += 1
        else:
            assert observed == expected, f"seed {seed}:\n{source}"
            found["agrees"] += 1
    return found


@pytest.mark.parametrize("model", [*oracle.MODELS, *oracle.UNORDERED])
@pytest.mark.parametrize(("engine", "count"), [(run, 16), (interpret, 4)], ids=["run", "interpret"])
@pytest.mark.slow
def test_generated_functions_agree_and_are_seldom_refused(engine, count, model):
    seeds = random.Random(f"{model} {count}").sample(range(10**6), count)
    assert verdicts(engine, model, seeds)["agrees"] >= 0.85 * count


def test_the_generator_writes_every_template():
    text = "".join(map(generator.source, range(600)))
    words = "break continue finally: match nonlocal lambda := del assert heappush import *w async"
    assert [word for word in words.split() if word not in text] == []


def test_a_fork_that_copies_nothing_is_caught(monkeypatch):
    monkeypatch.setattr("pe_dsl._machine.replay.forks.Fork.take", lambda self, x: (self.root, x))
    with pytest.raises(AssertionError):
        verdicts(run, "handler", range(40))


@pytest.mark.parametrize("model", ["io", "list"])
@pytest.mark.slow
def test_functions_of_the_standard_library_agree(model):
    chosen = random.Random(model).sample([*library.functions()], 20)
    found = Counter(library.verdict(run, model, *each) for each in chosen)
    assert not found["wrong"] and found["agrees"] >= 18


def main(count=500, first=0, *models):
    pipeline.after = verified
    for model in models or [*oracle.MODELS, *oracle.UNORDERED]:
        print(model, dict(verdicts(run, model, range(int(first), int(first) + int(count)))))


if __name__ == "__main__":
    main(*sys.argv[1:])
