import pytest

from pe_dsl import INT, Bang, CLam, Fn, Lam, Lin, SeqOf, if_, lam, let, linear, lit, llam, prim, ret
from pe_dsl.display import to_ascii
from pe_dsl.effects import Error, fail, flip, or_
from pe_dsl.equality import alpha_equal, normalize, provably_equal, reductions
from tests.equality.unknowns import closed

M = Bang(INT)
K = Fn(INT, M)
H = Lin(M, M)
ID = Lam(lambda X: lam(X, lambda x: x))

STEPS = [
    ("beta", [INT], lambda n: (lam(INT, lambda x: x + n)(1), 1 + n)),
    ("linear beta", [H, M], lambda h, m: (llam(M, lambda y: h(h(y)))(m), h(h(m)))),
    ("type beta", [], lambda: (ID[INT], lam(INT, lambda x: x))),
    ("type beta", [], lambda: (CLam(lambda X: lam(X, lambda x: x))[M], lam(M, lambda x: x))),
    ("eta", [K], lambda f: (lam(INT, lambda x: f(x)), f)),
    ("linear eta", [H], lambda h: (llam(M, lambda y: h(y)), h)),
    ("type eta", [ID.type], lambda t: (Lam(lambda X: t[X]), t)),
    ("let beta", [K], lambda f: (let(ret(1), lambda x: f(x)), f(1))),
    ("let beta", [K, INT], lambda f, _: (ret(1)[M](f), f(1))),
    ("let eta", [M], lambda m: (let(m, ret), m)),
    (
        "let commutes",
        [H, M, K],
        lambda h, m, f: (h(let(m, lambda x: f(x))), let(m, lambda x: h(f(x)))),
    ),
    (
        "let commutes",
        [M, K],
        lambda m, f: (
            let(let(m, lambda x: f(x)), lambda y: f(y)),
            let(m, lambda x: let(f(x), lambda y: f(y))),
        ),
    ),
    ("let commutes", [M, K], lambda m, f: (let(m, lambda _: f)(1), let(m, lambda _: f(1)))),
    ("operation commutes", [H, fail.type], lambda h, z: (h(z[M]), z[M])),
    ("if beta", [], lambda: (if_(False, 1, 2), lit(2))),
    ("if commutes", [H, M, INT], lambda h, m, n: (h(if_(n > 0, m, m)), if_(n > 0, h(m), h(m)))),
    ("tuple beta", [INT], lambda n: (lit((1, n))[1], n)),
    ("tuple beta", [], lambda: (lit((1, 2))[0], lit(1))),
]


@pytest.mark.parametrize(("rule", "types", "equation"), STEPS, ids=[row[0] for row in STEPS])
def test_a_step_names_its_rule(rule, types, equation):
    step = next(reductions(closed(types, lambda *xs: equation(*xs)[0])))
    assert step.rule == rule
    assert alpha_equal(step.term, closed(types, lambda *xs: equation(*xs)[1]))


def test_the_steps_show_why_a_linear_function_commutes_with_or():
    term = closed([H, M, M], lambda h, p, q: h(or_[M](p, q)))
    first, *rest = reductions(term)
    assert alpha_equal(first.term, closed([H, M, M], lambda h, p, q: or_[M](h(p), h(q))))
    assert [step.rule for step in rest] == [
        "unfold",
        "type beta",
        "beta",
        "beta",
        "unfold",
        "type beta",
    ]
    assert provably_equal(rest[-1].term, term)


def test_the_outermost_redex_goes_first():
    term = lam(INT, lambda _: 0)(lam(INT, lambda x: x)(1))
    assert [repr(step.term) for step in reductions(term)] == ["0"]


def test_a_normal_term_has_no_step():
    for term in lit(1), Error("oops").handle, closed([M, K], lambda m, f: let(m, lambda x: f(x))):
        assert list(reductions(term)) == []


def test_a_shared_redex_is_contracted_once():
    term = lam(INT, lambda x: x)(1)
    for _ in range(50):
        term = term + term
    (step,) = reductions(term)
    assert alpha_equal(step.term, normalize(term))


def test_an_open_term_keeps_its_variables():
    def check(X, y):
        (step,) = reductions(lam(X, lambda _: y)(prim(min, SeqOf(X), returns=X)(lit([], SeqOf(X)))))
        assert step.term is y
        return y

    Lam(lambda X: llam(M, lambda y: check(X, y)))


def test_a_context_with_a_linear_variable_stays_outside_a_let():
    assert list(reductions(linear.llam(M, lambda y: let(flip(0.5), lambda _: y))))[-1].rule == (
        "linear eta"
    )


def test_a_step_prints_with_its_rule():
    (step,) = reductions(let(ret(1), lambda x: ret(x + 1)))
    assert repr(step) == "⟶ (let beta) !(1 + 1)"
    assert to_ascii(step).isascii()
