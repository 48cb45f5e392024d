import logging
import weakref
from collections import deque
from functools import partial
from types import MappingProxyType

import pytest

from pe_dsl import INT, Base, PETypeError, SeqOf, TupleOf, cbpv, interpret, lam, lit, ret, run
from pe_dsl.effects import Error, State, choose
from pe_dsl.monads import FreeMonad, IOMonad, Ok, StateMonad

ANY = Base(object)


class Box:
    def __init__(self, item):
        self.item = item

    def get(self):
        return self.item


class Slotted:
    __slots__ = ("__item",)

    def __init__(self, item):
        self.__item = item


def nested(item, depth=5000):
    for _ in range(depth):
        item = Box(item)
    return item


def cyclic(item):
    box = Box([item])
    box.item.append(box)
    return box


def in_a_class(term):
    class Local:
        item = term

    return Local()


DATA = [
    *(nested, cyclic, Slotted, slice, ValueError, Ok),
    lambda x: Box(Box(x)),
    lambda x: {Box(x): 1},
    lambda x: frozenset({Slotted(x)}),
    lambda x: MappingProxyType({1: deque([x])}),
    lambda x: iter([x]),
]
CODE = [
    in_a_class,
    lambda x: Box(lambda: lambda: x),
    lambda x: lambda y=x: y,
    lambda x: lambda *, y=x: y,
    lambda x: partial(max, x),
    lambda x: Box(x).get,
    lambda x: [x].pop,
    lambda x: (x for _ in "a"),
]
PLACES = [
    lambda value: lit(value, ANY),
    lambda value: lit((1, value), TupleOf(INT, ANY)),
    lambda value: lam(SeqOf(ANY), ret)([value]),
    lambda value: lit(Box(value)),
    lambda value: cbpv.lit(Box(value)),
]


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("hide", DATA + CODE)
def test_a_variable_hidden_at_any_depth_is_refused(hide, place):
    with pytest.raises(PETypeError, match="with a term inside"):
        lam(INT, lambda x: place(hide(x)))


@pytest.mark.parametrize("hide", DATA)
def test_a_closed_term_is_refused_as_data(hide):
    with pytest.raises(PETypeError, match="with a term inside"):
        lit(hide(lit(1) + 1))


@pytest.mark.parametrize("hide", CODE)
def test_code_may_hold_a_closed_term(hide):
    value = hide(ret(1))
    assert run(lit(value, ANY)) is value


def test_the_librarys_own_objects_and_the_surroundings_hide_nothing():
    cell, oops, dead = State(INT), Error("oops"), weakref.proxy(Box(1))
    double = lam(INT, lambda n: n * 2)
    values = [cell, oops, StateMonad(cell), logging.getLogger("a"), pytest, dead, double.type]
    for engine in run, interpret:
        values += [engine(double), engine(cell.get, StateMonad(cell))]
        values += [engine(oops.raise_[ret(1).type], IOMonad()), engine(choose([1]), FreeMonad())]
    box = Box(values)
    assert run(lit(box)) is box


def test_a_term_in_an_array_of_objects_is_refused():
    array = pytest.importorskip("numpy").empty(1, dtype=object)
    array[0] = Box(lit(1))
    with pytest.raises(PETypeError, match="with a term inside"):
        lit(array)
