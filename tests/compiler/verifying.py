import pytest

from pe_dsl._compiler.ir.printer import show
from pe_dsl._compiler.ir.verifier import Malformed, verify


def verified(name, unit):
    """What stands for `pipeline.after` in every test."""
    try:
        verify(unit)
    except Malformed as fault:
        pytest.fail(f"after {name}, {fault}:\n{show(unit)}")
    return unit
