"""The table of classes: what is kept, what is copied, and what can be neither."""

import collections
import itertools
import logging
import threading
from decimal import Decimal
from pathlib import Path

import pytest

from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.graphs import Walker


class Plain:
    pass


class Finalised:
    def __del__(self):
        pass


class OverC(itertools.cycle):
    pass


class Number(Decimal):
    pass


@pytest.mark.parametrize(
    "value",
    [1, "a", (1, (2,)), Decimal(1), Path("a"), Plain, len, layout_of, logging, logging.getLogger()],
)
def test_a_constant_is_not_in_a_graph(value):
    assert Walker().graph([value]) == {}


@pytest.mark.parametrize("value", [[], {}, set(), collections.Counter(), Plain(), iter([1])])
def test_a_listed_object_may_change_and_can_be_copied(value):
    layout = layout_of(value)
    copy = layout.make(layout.label(value), layout.parts(value))
    assert layout.is_mutable
    assert type(copy) is type(value)
    assert copy is not value


@pytest.mark.parametrize(
    "value",
    [Finalised(), OverC([]), Number(1), threading.Lock(), (n for n in ()), type("Local", (), {})],
)
def test_an_unlisted_object_may_change_and_cannot_be_copied(value):
    layout = layout_of(value)
    assert layout.is_mutable
    assert layout.make is None
