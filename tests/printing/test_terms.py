from fractions import Fraction

import pytest

import pe_dsl as pe
from pe_dsl import (
    BOOL,
    INT,
    STR,
    Bang,
    Base,
    CLam,
    Fn,
    Lam,
    SeqOf,
    do,
    fix,
    if_,
    lam,
    let,
    linear,
    lit,
    llam,
    operation,
    prim,
    ret,
)
from pe_dsl.display import expanded, to_text
from pe_dsl.effects import Error, State, control, or_
from pe_dsl.equality import normalize
from tests.printing.test_types import Total

M = Bang(INT)
tick = operation("tick", returns=INT)

PRINTED = [
    (lam(INT, lambda a: a), "λa:Int. a"),
    (lam(INT, lambda x: x), "λx:Int. x"),
    (llam(M, lambda m: let(m, lambda x: ret(x + 1))), "λ°m:!Int. let x = m in !(x + 1)"),
    (linear.llam(M, lambda m: m), "λᶜm:!Int. m"),
    (Lam(lambda X: lam(X, lambda x: x))[INT](1), "(ΛX. λx:X. x)[Int](1)"),
    (CLam(lambda X: lam(Fn(INT, X), lambda k: k(1))), "!1"),
    (CLam(lambda X: lam(Fn(M, X), lambda k: k(ret(1)))), "!!1"),
    (CLam(lambda X: lam(Fn(Fn(INT, INT), X), lambda k: k(lambda n: n))), "!(λn:Int. n)"),
    (Lam(lambda X: lam(Fn(INT, X), lambda k: k(1))), "ΛX. λk:Int → X. k(1)"),
    (CLam(lambda X: lam(pe.Lin(M, X), lambda k: k(tick))), "ΛX̲. λk:!Int ⊸ X̲. k(tick)"),
    (
        CLam(lambda X: lam(Fn(SeqOf(X), X), lambda k: k([]))),
        "ΛX̲. λk:Seq X̲ → X̲. k(([] : Seq X̲))",
    ),
    (lam(Fn(INT, pe.Forall(SeqOf)), lambda f: 1), "λf:(Int → ∀X. Seq X). 1"),
    (let(let(tick, lambda a: ret(a)), lambda b: ret(b)), "let b = (let a = tick in !a) in !b"),
    (fix(M, lambda again: again), "fix again:!Int. again"),
    (or_[M](ret(1), tick), "or[!Int](!1)(tick)"),
    (control, "control"),
    (lam(BOOL, lambda b: ~b & b | b), "λb:Bool. ~b & b | b"),
    (lam(BOOL, lambda b: if_(b, True, False)), "λb:Bool. if b then True else False"),
    (lam(STR, lambda s: s[0] + s[1:] + s[::-1]), "λs:Str. s[0] + s[1:] + s[::-1]"),
    (lam(INT, lambda n: lit((n, [n, 2], (n,)))[1]), "λn:Int. (n, [n, 2], (n,))[1]"),
    (pe.map_([1], lambda n: abs(n)), "map([1], λn:Int. abs(n))"),
    (-lit(1) - lit(-1), "-(1) - -1"),
    (lit((1, True, 1.0, "1", b"1", None)), "(1, True, 1.0, '1', b'1', None)"),
    (lit([Fraction(1, 2)]), "[‹Fraction(1, 2)›]"),
    (lit(float("inf")), "‹inf›"),
    (lit(1, Base(object)), "(‹1› : Object)"),
    (lit(True, pe.Carrier(Total())), "‹True›"),
    (prim(len, STR, returns=INT)("a"), "len('a')"),
    (State(INT, "count").put(1), "count.put(1)"),
    (Error("not found").raise_, "‹not found.raise›"),
]


@pytest.mark.parametrize(("term", "text"), PRINTED, ids=[text for _, text in PRINTED])
def test_a_term_prints_as_it_was_written(term, text):
    assert to_text(term) == text


def test_expanded_let_and_ret_are_the_definitions_of_section_5():
    assert to_text(expanded(let(tick, lambda n: ret(n + 1)))) == (
        "tick[∀X̲. (Int → X̲) → X̲](λn:Int. ΛX̲. λp:Int → X̲. p(n + 1))"
    )


def test_a_normal_form_captures_no_name():
    F = Fn(INT, INT)
    term = lam(F, lambda y: lam(F, lambda x: lam(INT, lambda y: x(y)))(y))
    assert to_text(term) == "λy:Int → Int. (λx:Int → Int. λy:Int. x(y))(y)"
    assert to_text(normalize(term)) == "λy:Int → Int. y"
    beyond_eta = lam(F, lambda y: lam(F, lambda x: lam(INT, lambda y: x(x(y))))(y))
    assert to_text(normalize(beyond_eta)) == "λy:Int → Int. λy1:Int. y(y(y1))"


def test_a_name_is_shadowed_only_where_it_is_no_longer_used():
    assert to_text(lam(INT, lambda x: lam(INT, lambda x: x))) == "λx:Int. λx:Int. x"
    assert to_text(lam(INT, lambda x: lam(INT, lambda x, a=x: a))) == "λx:Int. λx1:Int. x"


def test_many_live_variables_of_one_name_stay_apart():
    @do
    def block():
        seen = []
        for _ in range(6):
            x = yield from tick
            seen.append(x)
        return seen

    assert to_text(block).endswith("![x, x1, x2, x3, x4, x5]")


def test_different_constants_of_one_name_print_differently():
    a, b = State(INT), State(INT)
    assert to_text(lit([a.get, b.get, a.get])) == "[get, get1, get]"
    f, g = prim(lambda: 1, returns=INT), prim(lambda: 2, returns=INT)
    assert to_text(f + g) == "prim + prim1"


def test_the_free_variables_of_an_open_term_stay_apart():
    saved = []
    lam(INT, lambda x: lam(INT, lambda x, a=x: saved.append(a - x) or x))
    assert repr(saved[0]) == "x - x1"


def test_a_lambda_that_two_computations_share_is_named_once():
    rest = lam(INT, lambda n: ret(n))
    assert to_text(lit((tick[M](rest), ret(1)[M](rest)))) == (
        "def t1 = λn:Int. !n in (tick[!Int](t1), (!1)[!Int](t1))"
    )


def test_a_wide_term_is_broken_into_statements():
    @pe.rec(INT, returns=INT)
    def count(self, remaining):
        first = yield from tick
        yield from tick
        again = let(self(remaining - 1), lambda below: ret(first + below + 1_000_000_000_000))
        return if_(remaining == 0, ret(0), again)

    assert to_text(count) == (
        "fix self:Int → !Int. λremaining:Int.\n"
        "  let first = tick in\n"
        "  let _ = tick in\n"
        "  if remaining == 0 then !0\n"
        "  else let below = self(remaining - 1) in !(first + below + 1000000000000)"
    )


@pytest.mark.parametrize("double", [lambda t: t + t, lambda t: if_(t == t, t, t)])
def test_a_term_doubled_fifty_times_prints_at_once(double):
    def build():
        term = lit(1)
        for _ in range(50):
            term = double(term)
        return term

    text = to_text(build())
    assert text == to_text(build()) and text.count("def ") == 49


def test_a_literal_doubled_fifty_times_prints_at_once():
    term = lit(1)
    for _ in range(50):
        term = lit((term, term))
    assert len(to_text(term)) < 3000


SUCCESSOR = lam(INT, lambda n: n + 1)


@pytest.mark.parametrize(
    ("start", "grow"),
    [
        (tick, lambda t: let(t, lambda x: ret(x))),
        (tick, lambda t: let(tick, lambda _: t)),
        (lit(1), lambda t: t + 1),
        (lit(1), SUCCESSOR),
        (lit(1), lambda t: lam(INT, lambda _: t)),
        (lit(1), lambda t: lit((1, t))),
    ],
    ids=["first", "rest", "operand", "argument", "body", "literal"],
)
def test_a_term_deeper_than_the_python_stack_has_a_text_of_linear_size(start, grow):
    for _ in range(1200):
        start = grow(start)
    assert 1200 < len(to_text(start)) < 1200 * 100


def test_a_value_whose_repr_fails_still_prints():
    class Broken:
        def __repr__(self):
            raise ValueError

    assert "Broken object" in to_text(lit(Broken()))
    assert to_text(lit(1 << 20_000)) == "0x1" + "0" * 5000
