import pytest

from pe_dsl.laws import LawViolation
from tests.laws.gallery import LAWFUL, LIBRARY, UNLAWFUL
from tests.laws.quick import FEW, UNSHRUNK


@pytest.mark.parametrize("name", UNLAWFUL)
def test_a_subtly_unlawful_model_is_refuted_by_the_right_law(name):
    check, laws = UNLAWFUL[name]
    for seed in range(2):
        with pytest.raises(LawViolation) as raised:
            check(settings=UNSHRUNK, seed=seed)
        assert raised.value.law in laws
        assert "<function" not in str(raised.value)


@pytest.mark.parametrize(
    "name", ["logs that subtract", "the first log dropped", "the naive list transformer"]
)
def test_the_classic_mistakes_are_refuted_with_default_settings(name):
    check, laws = UNLAWFUL[name]
    with pytest.raises(LawViolation) as raised:
        check()
    assert raised.value.law in laws


@pytest.mark.parametrize("name", [*LAWFUL, *LIBRARY])
def test_a_lawful_model_passes(name):
    evidence = {**LAWFUL, **LIBRARY}[name](settings=FEW)
    assert evidence.examples >= 3
    assert repr(evidence).startswith("Evidence, not proof")
