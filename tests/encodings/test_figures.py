"""Each type is the right-hand side in Figure 2 or Figure 5, is recognised, and prints by name."""

import pytest

from pe_dsl import INT, STR, Bang, CForall, Fn, Forall, Lin, SeqOf, linear
from pe_dsl._kernel.types import instantiate
from pe_dsl._shapes import Former, list_element, parts_of, shape_of, stream_element
from pe_dsl.encodings import computation as c
from pe_dsl.encodings import data
from pe_dsl.encodings import value as v

B = Bang(STR)


def times(A, B):
    return Forall(lambda X: Fn(Fn(A, B, X), X))


def plus(A, B):
    return Forall(lambda X: Fn(Fn(A, X), Fn(B, X), X))


def dot(B, A):
    return CForall(lambda X: Fn(Fn(B, Lin(A, X)), X))


def figures(A):
    """The type, its definition, its former and its name, over a computation type A."""

    def F(X):
        return Fn(A, Bang(X))

    def exists(quantifier, body):
        return Forall(lambda Y: Fn(quantifier(lambda X: Fn(body(X), Y)), Y))

    def c_exists(quantifier, body):
        return CForall(lambda Y: Fn(quantifier(lambda X: Lin(body(X), Y)), Y))

    return [
        (v.One, Forall(lambda X: Fn(X, X)), Former.ONE),
        (v.Product(A, B), times(A, B), Former.PRODUCT),
        (v.Zero, Forall(lambda X: X), Former.ZERO),
        (v.Sum(A, B), plus(A, B), Former.SUM),
        (v.Exists(F), exists(Forall, F), Former.EXISTS),
        (v.CExists(F), exists(CForall, F), Former.EXISTS),
        (v.Mu(F), Forall(lambda X: Fn(Fn(F(X), X), X)), Former.MU),
        (v.Nu(F), exists(Forall, lambda X: times(Fn(X, F(X)), X)), Former.NU),
        (c.One, CForall(lambda X: Fn(Forall(lambda Z: Z), X)), Former.C_ONE),
        (c.Product(A, B), CForall(lambda X: Fn(plus(Lin(A, X), Lin(B, X)), X)), Former.C_PRODUCT),
        (c.Zero, CForall(lambda X: X), Former.C_ZERO),
        (c.Sum(A, B), CForall(lambda X: Fn(Lin(A, X), Lin(B, X), X)), Former.C_SUM),
        (c.Copower(A, B), dot(A, B), Former.COPOWER),
        (c.Exists(F), c_exists(Forall, F), Former.C_EXISTS),
        (c.CExists(F), c_exists(CForall, F), Former.C_EXISTS),
        (c.Mu(F), CForall(lambda X: Fn(Lin(F(X), X), X)), Former.C_MU),
        (c.Nu(F), c_exists(CForall, lambda X: dot(Lin(X, F(X)), X)), Former.C_NU),
    ]


@pytest.mark.parametrize("row", range(17))
def test_each_type_is_its_definition_and_is_recognised(row):
    ty, definition, former = figures(Bang(INT))[row]
    assert ty == definition
    assert ty.is_computation == (row >= 8)
    assert shape_of(definition).former is former
    assert former.value in repr(definition)


@pytest.mark.parametrize("row", range(17))
def test_a_shape_is_recognised_under_a_quantifier(row):
    outer = CForall(lambda A: figures(A)[row][1])
    inside, closed = shape_of(outer.body), shape_of(instantiate(outer, Bang(INT)))
    assert inside.former is closed.former
    rebound = [type(outer)(True, part, "A") for part in inside.parts]
    assert tuple(instantiate(part, Bang(INT)) for part in rebound) == closed.parts


@pytest.mark.parametrize(
    "ty",
    [
        INT,
        Bang(INT),
        Forall(lambda X: Fn(X, X, X)),
        Forall(lambda X: Fn(Fn(X, INT, X), X)),
        Forall(lambda X: Fn(Fn(X, X), Fn(INT, X), X)),
        Forall(lambda X: Fn(Fn(Fn(X, INT), X), X)),
        Forall(lambda Y: Fn(Forall(lambda X: Fn(Y, Y)), Y)),
        CForall(lambda X: Fn(Lin(X, X), Lin(B, X), X)),
        CForall(lambda X: Fn(linear.Lin(B, X), X)),
        CForall(lambda X: Fn(plus(Fn(B, X), Lin(B, X)), X)),
    ],
    ids=repr,
)
def test_a_type_that_breaks_a_side_condition_has_no_shape(ty):
    assert shape_of(ty) is None


def test_a_coinductive_type_is_also_an_existential():
    assert parts_of(v.Nu(SeqOf), Former.EXISTS) is not None
    assert parts_of(c.Nu(Bang), Former.C_EXISTS) is not None
    negative = v.Exists(lambda X: v.Product(Fn(X, X, INT), X))
    assert shape_of(negative).former is Former.EXISTS


def test_the_types_of_section_8_are_recognised():
    assert shape_of(linear.Tensor(B, Bang(INT))) == (Former.TENSOR, (B, Bang(INT)))
    assert shape_of(linear.Unit).former is Former.TENSOR_UNIT


def test_lists_and_streams_are_told_from_their_neighbours():
    assert list_element(data.List(INT)) == stream_element(data.Stream(INT)) == INT
    assert list_element(v.Mu(lambda X: v.Sum(v.One, v.Product(X, X)))) is None
    assert list_element(v.Mu(lambda X: v.Sum(INT, v.Product(INT, X)))) is None
    assert list_element(data.Nat) is stream_element(v.Nu(SeqOf)) is None
