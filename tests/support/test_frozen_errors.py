"""An exception that refuses assignment passes through the parts that annotate or unwind."""

from dataclasses import dataclass

import pytest

from pe_dsl import INT, cbpv, prim
from pe_dsl.laws import check_equal
from tests.laws.quick import FEW


@dataclass(frozen=True)
class Frozen(Exception):
    code: int


def refuse(_):
    raise Frozen(1)


def test_a_frozen_error_leaves_a_law_check_unchanged():
    term = prim(refuse, INT, returns=INT)
    with pytest.raises(Frozen):
        check_equal(term, term, settings=FEW)


def test_a_frozen_error_leaves_a_cbpv_binder_unchanged():
    with pytest.raises(Frozen):
        cbpv.lam(cbpv.INT, refuse)
