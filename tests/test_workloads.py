import pytest

from pe_dsl import interpret, run
from tests.programs import workloads as programs
from tests.workloads import SIZES, mix, product_early, resume_nontail

# At their true constants, these two are too slow for the reference engine.
LIGHT = [build for build in SIZES if build not in (product_early, resume_nontail)]


@pytest.mark.parametrize("build", SIZES)
def test_run_gives_the_small_answer(build):
    n, answer = min(SIZES[build].items())
    assert run(build())(n) == answer


@pytest.mark.parametrize("build", SIZES)
def test_the_same_as_a_program_gives_it_too(build):
    n, answer = min(SIZES[build].items())
    assert run(getattr(programs, build.__name__)(n)) == answer


@pytest.mark.parametrize("build", LIGHT)
def test_interpret_gives_the_small_answer(build):
    n, answer = min(SIZES[build].items())
    assert interpret(build())(n) == answer


def test_interpret_gives_the_answers_of_the_heavy_programs_scaled_down():
    assert interpret(product_early(largest=10))(2) == 0
    assert interpret(resume_nontail(rounds=1))(3) == mix(3, mix(2, mix(1, 0)))
