"""A quick part of CPython's own tests passes as programs, and few fall back to CPython."""

import pytest

from tests.programs import cpython

MODES = [cpython.once, cpython.forked]
EVERY = 3  # test, to keep this to a few seconds


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.slow
def test_cpythons_own_tests_pass_as_programs(mode):
    if missing := [name for name in cpython.MODULES if not cpython.is_installed(name)]:
        pytest.skip(f"this interpreter was installed without its own tests, such as {missing[0]}")
    found = {}
    for name in cpython.MODULES:
        found |= cpython.verdicts(name, mode, EVERY)
    assert {test: it for test, it in found.items() if isinstance(it, Exception)} == {}
    # These modules test frames and lifetimes more than most, so more of them fall back.
    assert len(found) > 40 and [*found.values()].count("compiled") >= 0.85 * len(found)
