"""An annotation may name what only a type checker imports.

From Python 3.14 that needs no `from __future__`, and reading the annotation would then raise.
"""

import sys

import pytest

from pe_dsl import (
    INT,
    CForall,
    Fn,
    Forall,
    Lin,
    PETypeError,
    do,
    interpret,
    lam,
    operation,
    polymorphic,
    prim,
    run,
)
from pe_dsl.encodings.results import Pair
from pe_dsl.laws import check_algebraic
from pe_dsl.monads import IOMonad, ListMonad
from pe_dsl.parametricity import check_parametric
from tests.laws.quick import FEW

SOURCE = """
from typing import TYPE_CHECKING, TypeVar
from pe_dsl import Computation, Type, lam, llam, ret

if TYPE_CHECKING:
    from elsewhere import Absent

A, C = TypeVar("A"), TypeVar("C", bound=Computation)

class Lists:
    def unit(self, x: Absent) -> Absent: return [x]
    def bind(self, m: Absent, f: Absent) -> Absent: return [y for x in m for y in f(x)]
    def pick(self, n: Absent[int]) -> Absent.Result: return [0, n]

class Adder:
    def __call__(self, a: Absent, b: Absent) -> Absent: return a + b

def add(a: Absent, b: Absent, *, unused: Absent = None) -> Absent: return a + b
def first(a: Absent, b: Absent) -> Absent: return a
def block(n: Absent, *, unused: Absent = None) -> Absent: return (yield from ret(n))
def constant(X: Type[A], Y: Type[C]) -> Absent[A, C]:
    return lam(X, lambda _: llam(Y, lambda m: m))
def unknown(X: Type[Absent]): return 1
"""
FUTURE = "from __future__ import annotations\n"
WITHOUT_TYPE = SOURCE.replace("Computation, Type,", "Computation,")
CONSTANT = Forall(lambda X: CForall(lambda Y: Fn(X, Lin(Y, Y))))

engines = pytest.mark.parametrize("engine", [run, interpret])


@pytest.fixture(params=[FUTURE, ""] if sys.version_info >= (3, 14) else [FUTURE], ids=len)
def load(request):
    def names(source=SOURCE):
        exec(request.param + source, found := {"__name__": "annotated"})
        return found

    return names


@engines
def test_a_monads_methods_may_be_annotated(engine, load):
    assert engine(operation("pick", INT, returns=INT)(3), load()["Lists"]()) == [0, 3]


@engines
def test_a_callback_may_be_annotated(engine, load):
    names, binary = load(), Fn(INT, INT, INT)
    for add in names["add"], names["Adder"]():
        assert engine(prim(add, INT, INT, returns=INT)(1, 2)) == 3
        assert engine(lam(binary, lambda f: f(1, 2)))(add) == 3
        assert engine(operation("add", INT, INT, returns=INT)(1, 2), IOMonad(add=add))() == 3
        assert Pair(1, 2)(add) == 3


def test_a_body_may_be_annotated(load):
    block = load()["block"]
    assert run(do(INT)(block)(1)) == 1
    with pytest.raises(PETypeError, match="does not fit"):
        do(block)


def test_a_function_under_test_may_be_annotated(load):
    names = load()
    assert check_algebraic(names["add"], ListMonad(), settings=FEW).examples
    assert check_parametric(names["first"], Forall(lambda X: Fn(X, X, X)), settings=FEW).examples


@pytest.mark.parametrize("source", [SOURCE, WITHOUT_TYPE], ids=["with Type", "without Type"])
def test_polymorphic_needs_only_its_type_variables_to_exist(source, load):
    assert polymorphic(load(source)["constant"]).type == CONSTANT


def test_polymorphic_refuses_a_type_variable_that_does_not_exist(load):
    with pytest.raises(PETypeError, match="cannot be evaluated: name 'Absent'"):
        polymorphic(load()["unknown"])


@pytest.mark.skipif(sys.version_info < (3, 12), reason="the syntax is new in Python 3.12")
def test_a_bound_in_brackets_may_be_a_name_for_the_checker(load):
    source = "from pe_dsl import llam\ndef same[M: {}](X: Type[M]): return llam(X, lambda m: m)"
    same = polymorphic(load(source.format("Computation"))["same"])
    assert same.type == CForall(lambda X: Lin(X, X))
    with pytest.raises(PETypeError, match="cannot be evaluated: name 'Absent'"):
        polymorphic(load(source.format("Absent"))["same"])
