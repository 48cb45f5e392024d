import pytest

from pe_dsl import interpret
from tests.workloads import SIZES, mix, product_early, resume_nontail, tree_explore

# At their true constants, these three are too deep or too slow for the reference engine.
LIGHT = [build for build in SIZES if build not in (product_early, resume_nontail, tree_explore)]


@pytest.mark.parametrize("build", SIZES)
def test_run_gives_the_small_answer(build):
    n, answer = min(SIZES[build].items())
    assert build().prepare()(n) == answer


@pytest.mark.parametrize("build", LIGHT)
def test_interpret_gives_the_small_answer(build):
    n, answer = min(SIZES[build].items())
    assert build().prepare(interpret)(n) == answer


def test_interpret_gives_the_answers_of_the_heavy_programs_scaled_down():
    assert product_early(largest=10).prepare(interpret)(2) == 0
    assert resume_nontail(rounds=1).prepare(interpret)(3) == mix(3, mix(2, mix(1, 0)))
    leaves = mix(0, 1), mix(mix(0, 1), 1)
    assert tree_explore(rounds=1).prepare(interpret)(1) == max(mix(1, s) for s in leaves)
