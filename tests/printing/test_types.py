import pytest

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    Base,
    Carrier,
    CForall,
    Fn,
    Forall,
    Lin,
    SeqOf,
    TupleOf,
    linear,
)
from pe_dsl.display import expanded, to_text
from pe_dsl.encodings import computation as c
from pe_dsl.encodings import value as v

P, Q, R = (Base(type(name, (), {})) for name in "PQR")
A, B = Bang(P), Bang(Q)


class Total:
    def extend(self, m, f):
        return sum(map(f, m))


PRINTED = [
    (Fn(Fn(P, Q), R), "(P → Q) → R"),
    (Fn(P, Q, R), "P → Q → R"),
    (Bang(Fn(P, Q)), "!(P → Q)"),
    (Fn(Bang(Bang(P)), Q), "!!P → Q"),
    (Fn(Forall(lambda X: X), P), "0 → P"),
    (Fn(Forall(lambda X: SeqOf(X)), P), "(∀X. Seq X) → P"),
    (Fn(P, Forall(lambda X: Fn(X, P))), "P → ∀X. X → P"),
    (SeqOf(SeqOf(Bang(UNIT))), "Seq (Seq !Unit)"),
    (TupleOf(TupleOf(), TupleOf(INT), Fn(INT, STR)), "((), (Int,), Int → Str)"),
    (Carrier(Total()), "Carrier Total"),
    (CForall(lambda Y: Fn(Fn(P, Y), Y)), "!P"),
    (CForall(lambda X: Fn(Fn(X, X), X)), "∀X̲. (X̲ → X̲) → X̲"),
    (Lin(A, B), "!P ⊸ !Q"),
    # Figure 2
    (v.One, "1"),
    (v.Product(P, v.Sum(Q, R)), "P × (Q + R)"),
    (v.Sum(v.Product(P, Q), v.Sum(R, v.Zero)), "P × Q + R + 0"),
    (v.Exists(lambda S: v.Product(S, Fn(S, P))), "∃S. S × (S → P)"),
    (v.CExists(lambda S: Lin(S, A)), "∃S̲. S̲ ⊸ !P"),
    (v.Mu(lambda L: v.Sum(v.One, v.Product(P, L))), "μL. 1 + P × L"),
    (v.Nu(lambda S: v.Product(P, S)), "νS. P × S"),
    # Figure 5
    (c.Product(c.One, c.Zero), "1° ×° 0°"),
    (c.Sum(A, c.Copower(P, B)), "!P ⊕ P · !Q"),
    (c.Exists(lambda S: Bang(S)), "∃°S. !S"),
    (c.CExists(lambda S: c.Sum(S, A)), "∃°S̲. S̲ ⊕ !P"),
    (c.Mu(lambda X: c.Sum(A, X)), "μ°X̲. !P ⊕ X̲"),
    (c.Nu(lambda X: c.Copower(P, X)), "ν°X̲. P · X̲"),
    # Section 8
    (linear.Lin(A, B), "!P ⊸ᶜ !Q"),
    (linear.Tensor(A, linear.Unit), "!P ⊗ I"),
]


@pytest.mark.parametrize(("ty", "text"), PRINTED, ids=[text for _, text in PRINTED])
def test_a_type_prints_in_the_notation_of_the_paper(ty, text):
    assert to_text(ty) == text


def test_expanded_types_are_the_right_hand_sides_of_the_figures():
    assert to_text(expanded(Fn(v.Zero, P))) == "(∀X. X) → P"
    assert to_text(expanded(v.Product(P, Q))) == "∀X. (P → Q → X) → X"
    assert to_text(expanded(c.Copower(P, c.Zero))) == "∀X̲. (P → (∀X̲. X̲) ⊸ X̲) → X̲"


def test_a_quantifier_captures_no_variable():
    def inner(outer):
        return Forall(lambda X: Fn(outer, X, P))

    assert to_text(Forall(lambda X: inner(X))) == "∀X. ∀X1. X → X1 → P"
    assert to_text(Forall(lambda X: Fn(X, inner(P)))) == "∀X. X → ∀X. P → X → P"
    assert to_text(Forall(lambda Int: Fn(Int, INT))) == "∀Int1. Int1 → Int"


def test_different_classes_of_one_name_print_differently():
    assert to_text(Fn(P, Base(type("P", (), {})), P)) == "P → P1 → P"


def test_a_type_doubled_fifty_times_prints_at_once():
    def doubled(ty):
        for _ in range(50):
            ty = Fn(ty, ty)
        return ty

    assert len(to_text(doubled(INT))) < 3000
    assert len(text := to_text(Forall(doubled))) < 3000 and text.startswith("∀ty. type T1 =")


def test_a_type_may_be_deeper_than_the_python_stack():
    def nested(X):
        for _ in range(2000):
            X = Bang(X)
        return X

    assert to_text(Forall(nested)) == "∀X. " + "!" * 2000 + "X"


def test_a_part_from_under_a_quantifier_shows_its_index():
    assert to_text(Forall(lambda X: Fn(X, P)).body) == "#0 → P"
