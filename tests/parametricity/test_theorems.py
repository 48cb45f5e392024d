import pytest
from hypothesis import given, settings

from pe_dsl import INT, Bang, Base, BudgetError, Fn, Forall, PETypeError, TupleOf
from pe_dsl.display import to_ascii, to_html, to_latex, to_text
from pe_dsl.parametricity import free_theorem
from pe_dsl.strategies import types
from tests.parametricity.gallery import FILTER, FOLD, OPERATION, RANK_2, REARRANGE


def one_line(statement):
    return " ".join(to_ascii(statement).split())


@pytest.mark.parametrize(
    ("ty", "text"),
    [
        (REARRANGE, "forall f:X1 -> X2. forall x:Seq X1. map(f)(t(x)) = t(map(f)(x))"),
        (
            OPERATION,
            "forall h:'X1 -o 'X2. forall m:'X1. forall n:'X1. h(t(m)(n)) = t(h(m))(h(n))",
        ),
        (
            FILTER,
            "forall f:X1 -> X2. forall k:X2 -> Bool. forall x:Seq X1. "
            "map(f)(t(k o f)(x)) = t(k)(map(f)(x))",
        ),
        (Bang(INT), "forall h:'X1 -o 'X2. forall k:Int -> 'X1. h(t(k)) = t(h o k)"),
        (
            Forall(lambda X: Fn(INT, X, Bang(TupleOf(X, INT)))),
            "forall f:X1 -> X2. forall x:Int. forall y:X1. fmap(f * id)(t(x)(y)) = t(x)(f(y))",
        ),
        (
            FOLD,
            "forall f:X1 -> X2. forall g:Y1 -> Y2. forall k1:Y1 -> X1 -> Y1, k2:Y2 -> X2 -> Y2. "
            "(forall x:Y1. forall y:X1. g(k1(x)(y)) = k2(g(x))(f(y))) => "
            "forall z:Seq X1. forall w:Y1. g(t(k1)(z)(w)) = t(k2)(map(f)(z))(g(w))",
        ),
    ],
)
def test_the_equational_form_has_graphs_for_relations(ty, text):
    assert one_line(free_theorem(ty).equational) == text


def test_the_relational_form_is_figure_3():
    assert one_line(free_theorem(Bang(INT)).relational) == (
        "forall 'X1, 'X2, admissible 'Q <= 'X1 * 'X2. forall k1:Int -> 'X1, k2:Int -> 'X2. "
        "(forall x:Int. (k1(x), k2(x)) in 'Q) => (t['X1](k1), t['X2](k2)) in 'Q"
    )


def test_a_closed_argument_is_the_same_on_both_sides():
    assert "t(x)(y)" in one_line(free_theorem(RANK_2).equational)


def test_a_type_whose_relation_is_no_graph_has_no_equation():
    theorem = free_theorem(Forall(lambda X: Fn(Fn(Fn(X, X), X), X)))
    assert theorem.equational is None
    assert "in particular" not in to_text(theorem)


@settings(max_examples=60)
@given(types(inhabited=False, size=16))
def test_every_type_has_a_theorem_in_every_notation(ty):
    theorem = free_theorem(ty)
    assert to_text(theorem).startswith("For every t : ")
    assert to_ascii(theorem).isascii()
    latex = to_latex(theorem)
    assert latex.isascii() and latex.count("{") == latex.count("}")


def test_a_users_names_stay_text_and_are_not_captured():
    odd = Base(type("a<b>$_", (), {}))
    theorem = free_theorem(Forall(lambda X: Forall(lambda X: Fn(X, odd))))
    assert "&lt;b&gt;" in to_html(theorem) and r"\$\_" in theorem._repr_latex_()
    assert one_line(theorem.equational).startswith("forall f:X1 -> X2. forall g:Y1 -> Y2.")


def test_what_has_no_theorem_is_refused_by_name():
    def nested(X):
        ty = X
        for _ in range(3000):
            ty = Fn(ty, X)
        return ty

    with pytest.raises(PETypeError, match="must be a PE type"):
        free_theorem(3)
    with pytest.raises(BudgetError):
        free_theorem(Forall(nested))
