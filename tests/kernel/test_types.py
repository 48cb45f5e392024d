import itertools
from dataclasses import FrozenInstanceError

import pytest

from pe_dsl import (
    BOOL,
    INT,
    STR,
    UNIT,
    Bang,
    Base,
    Carrier,
    CForall,
    Fn,
    Forall,
    KindError,
    Lin,
    PETypeError,
    SeqOf,
    TupleOf,
    Type,
)
from pe_dsl._kernel import scope, types
from pe_dsl._kernel.types import Arrow, Bound, Free, Lolli, Quantified, TypeVariable
from pe_dsl._support.source import Site
from tests.plain_models import Total

M = Bang(INT)
TOTAL = Total()


def variable(computation=False):
    return TypeVariable("V", Site("test.py", 1), computation)


def samples():
    """Types that are all different, and whether each is a computation type."""
    return [
        (INT, False),
        (BOOL, False),
        (SeqOf(INT), False),
        (SeqOf(Bang(INT)), False),
        (TupleOf(), False),
        (TupleOf(INT), False),
        (TupleOf(INT, INT), False),
        (Fn(INT, INT), False),
        (Fn(INT, BOOL), False),
        (Fn(BOOL, INT), False),
        (Bang(INT), True),
        (Bang(BOOL), True),
        (Fn(INT, Bang(INT)), True),
        (Fn(Bang(INT), INT), False),
        (Fn(Bang(INT), Bang(INT)), True),
        (Lin(Bang(INT), Bang(INT)), False),
        (Lolli(Bang(INT), Bang(INT), commutative=True), True),
        (Forall(lambda X: X), False),
        (CForall(lambda X: X), True),
        (Forall(lambda X: Bang(X)), True),
        (Forall(lambda X: INT), False),
        (CForall(lambda X: INT), False),
        (Forall(lambda X: Fn(X, X)), False),
        (CForall(lambda X: Fn(X, X)), True),
        (Forall(lambda X: Forall(lambda Y: Fn(X, Y))), False),
        (Forall(lambda X: Forall(lambda Y: Fn(Y, X))), False),
        (Carrier(TOTAL), True),
        (Carrier(Total()), True),
    ]


def test_the_computation_types_are_those_of_the_grammar():
    assert [ty.is_computation for ty, _ in samples()] == [kind for _, kind in samples()]


def test_types_are_equal_just_when_they_are_built_alike():
    for (i, (left, _)), (j, (right, _)) in itertools.product(
        enumerate(samples()), enumerate(samples()[:-1])
    ):
        assert (left == right) is (i == j)
        assert i != j or hash(left) == hash(right)


def test_equality_does_not_trust_the_hash():
    class Colliding(type):
        def __hash__(cls):
            return 0

    a, b = Base(Colliding("A", (), {})), Base(Colliding("B", (), {}))
    for wrap in (SeqOf, Bang, lambda ty: Fn(ty, SeqOf(INT)), lambda ty: TupleOf(INT, ty, INT)):
        assert hash(wrap(a)) == hash(wrap(b))
        assert wrap(a) != wrap(b)
    assert hash(Quantified(True, M, "X")) == hash(TupleOf(M))  # as True == 1
    assert Quantified(True, M, "X") != TupleOf(M)


def test_types_are_equal_up_to_renaming_but_not_across_kinds():
    x, y = Forall(lambda X: Fn(X, X)), Forall(lambda Y: Fn(Y, Y))
    assert x == y
    assert hash(x) == hash(y)
    assert x != CForall(lambda X: Fn(X, X))


def test_a_type_equals_nothing_but_a_type():
    assert int != INT  # noqa: E721
    assert Base(int) == INT
    assert Base(type(None)) == UNIT


def test_free_variables_of_one_name_differ():
    assert Free(variable()) != Free(variable())


@pytest.mark.parametrize("sides", [(INT, M), (M, INT), (Lin(M, M), M)])
def test_a_linear_arrow_joins_computation_types_only(sides):
    with pytest.raises(KindError, match="is a value type"):
        Lin(*sides)


def test_types_are_immutable():
    ty = Fn(INT, INT)
    for name in ("domain", "is_computation", "new"):
        with pytest.raises(FrozenInstanceError):
            setattr(ty, name, STR)
    with pytest.raises(FrozenInstanceError):
        del ty.domain
    assert type(ty) is Arrow


def test_type_is_an_annotation_and_not_a_constructor():
    assert Type[int].__origin__ is Type
    with pytest.raises(PETypeError, match="not made directly"):
        Type()


def test_bang_is_its_polymorphic_definition():
    assert CForall(lambda X: Fn(Fn(INT, X), X)) == M
    assert CForall(lambda Y: Bang(Y)) == CForall(lambda Y: CForall(lambda X: Fn(Fn(Y, X), X)))


def test_the_shape_of_bang_is_recognised():
    for ty, _ in samples():
        assert types.unbang(Bang(ty)) == ty
    assert types.unbang(Forall(lambda Y: Bang(SeqOf(Y))).body) == SeqOf(Bound(0, False))
    assert types.bang(Bound(0, False)) == Forall(lambda Y: Bang(Y)).body
    nested = Forall(lambda Z: Bang(Forall(lambda Y: Fn(Y, Z))))
    assert types.unbang(nested.body) == Forall(lambda Z: Forall(lambda Y: Fn(Y, Z))).body


@pytest.mark.parametrize(
    "ty",
    [
        Fn(Fn(INT, M), M),
        Forall(lambda X: Fn(Fn(INT, X), X)),
        CForall(lambda X: X),
        CForall(lambda X: Fn(X, X)),
        CForall(lambda X: Fn(Fn(X, X), X)),
        CForall(lambda X: Fn(Fn(INT, M), X)),
        CForall(lambda X: Fn(Fn(INT, X), M)),
        CForall(lambda X: Fn(Lin(M, X), X)),
        CForall(lambda X: Lin(Fn(INT, X), X)),
        CForall(lambda Y: CForall(lambda X: Fn(Fn(INT, Y), X))).body,
        CForall(lambda Y: CForall(lambda X: Fn(Fn(INT, X), Y))).body,
        CForall(lambda Y: CForall(lambda X: Fn(Fn(TupleOf(X, Y), X), X))).body,
        CForall(lambda Y: CForall(lambda X: Fn(Fn(Forall(lambda Z: Fn(X, Y)), X), X))).body,
    ],
)
def test_nothing_else_has_the_shape_of_bang(ty):
    assert types.unbang(ty) is None


SCHEMES = [
    lambda X: X,
    lambda X: INT,
    lambda X: Fn(Fn(INT, X), X),
    lambda X: Fn(Fn(X, X), X),
    lambda X: Fn(Fn(INT, M), M),
    lambda X: Fn(Fn(INT, M), X),
    lambda X: Fn(Fn(INT, X), M),
    lambda X: Lin(Fn(INT, X), X),
    lambda X: Lolli(X, M, commutative=True),
    lambda X: TupleOf(SeqOf(X), INT, X),
    lambda X: Bang(Bang(X)),
    lambda X: Forall(lambda Y: Fn(Y, X, CForall(lambda Z: Fn(X, Y, Z)))),
    lambda X: (lambda shared: Fn(shared, Forall(lambda Y: shared), shared))(SeqOf(X)),
]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_instantiating_a_quantifier_is_substitution(scheme):
    x, y = variable(computation=True), variable(computation=True)
    for argument in (M, Free(y), CForall(lambda X: Fn(Free(y), X))):
        expected = scheme(argument)
        for actual in (
            types.instantiate(CForall(scheme), argument),
            types.substitute(scheme(Free(x)), {x: argument}),
        ):
            assert actual == expected
            assert actual.is_computation is expected.is_computation
            assert list(scope.members(actual._free)) == list(scope.members(expected._free))


def test_substitution_leaves_other_variables_alone():
    x, y = variable(), variable()
    assert types.substitute(Fn(Free(x), Free(y)), {x: INT}) == Fn(INT, Free(y))


def test_a_computation_type_for_a_value_variable_can_change_the_kind():
    ty = Forall(lambda X: Fn(INT, X))
    assert not types.instantiate(ty, INT).is_computation
    assert types.instantiate(ty, M).is_computation


def test_a_type_knows_whether_it_mentions_the_commutative_arrow():
    arrow = Lolli(M, M, commutative=True)
    assert Fn(arrow, INT)._commutative
    assert Fn(INT, Bang(arrow))._commutative
    assert not any(ty._commutative for ty in (INT, M, Lin(M, M)))


def test_signature_splits_a_curried_function():
    assert types.signature(Fn(INT, STR, BOOL, M), 2) == ([INT, STR], Fn(BOOL, M))
    with pytest.raises(PETypeError, match="function type"):
        types.signature(Fn(INT, STR), 2)


def test_passes_cost_the_size_of_a_types_graph():
    def doubled(ty):
        for _ in range(80):
            ty = TupleOf(ty, ty)
        return ty

    assert (types.instantiate(Forall(doubled), INT) == doubled(Base(int))) is True
    result = types.unbang(Forall(lambda X: Bang(doubled(X))).body)
    assert (result == Forall(doubled).body) is True


def test_passes_do_not_use_pythons_stack():
    def deep(ty):
        for _ in range(3000):
            ty = SeqOf(ty)
        return ty

    assert (types.instantiate(Forall(deep), INT) == deep(Base(int))) is True
