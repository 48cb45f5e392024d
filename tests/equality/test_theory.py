"""What is proved about unknown computations, and what must never be."""

import pytest

from pe_dsl import (
    BOOL,
    INT,
    STR,
    UNIT,
    Bang,
    Carrier,
    CForall,
    CLam,
    Fn,
    Forall,
    Lam,
    Lin,
    TupleOf,
    do,
    fix,
    if_,
    lam,
    let,
    linear,
    lit,
    llam,
    prim,
    ret,
    run,
)
from pe_dsl.effects import Error, State, arms, choose, control, diverge, fail, flip, or_
from pe_dsl.encodings import computation
from pe_dsl.encodings.value import Sum, Zero, case
from pe_dsl.equality import alpha_equal, normalize, provably_equal
from pe_dsl.monads import SetMonad
from tests.equality.unknowns import decide, proved


class Total:
    def extend(self, m, f):
        return sum(map(f, m))


M = Bang(INT)
K = Fn(INT, M)
oops = Error("oops")
COMPUTATIONS = [
    M,
    Fn(INT, Bang(STR)),
    Forall(lambda X: Fn(X, Bang(X))),
    CForall(lambda X: Fn(X, X)),
    Carrier(Total()),
    computation.Zero,
    computation.Sum(M, M),
    linear.Lin(M, M),
]
at_each_computation_type = pytest.mark.parametrize("A", COMPUTATIONS, ids=range(len(COMPUTATIONS)))


def test_beta_holds_at_both_arrows_and_both_quantifiers():
    assert proved([Fn(INT, INT), INT], lambda f, n: (lam(INT, lambda x: f(f(x)))(n), f(f(n))))
    assert proved([Lin(M, M), M], lambda h, m: (llam(M, lambda y: h(h(y)))(m), h(h(m))))
    for binder in Lam, CLam:
        assert decide(binder(lambda X: lam(X, lambda x: x))[M], lam(M, lambda m: m))


def test_eta_holds_at_both_arrows_and_both_quantifiers():
    assert proved([Fn(INT, INT)], lambda f: (lam(INT, lambda x: f(x)), f))
    assert proved([Lin(M, M)], lambda h: (llam(M, lambda y: h(y)), h))
    for binder, quantifier in (Lam, Forall), (CLam, CForall):
        assert proved([quantifier(lambda X: Fn(X, INT))], lambda t: (binder(lambda X: t[X]), t))


def test_eta_does_not_change_an_arrow_or_a_kind():
    plain = lam(Lin(M, M), lambda h: lam(M, lambda m: h(m)))
    narrowed = lam(Forall(lambda X: Fn(X, INT)), lambda t: CLam(lambda X: t[X]))
    assert decide(plain, plain) and decide(narrowed, narrowed)


@at_each_computation_type
def test_lemma_5_1_part_1(A):
    assert proved([INT, Fn(INT, A)], lambda n, k: (let(ret(n), lambda x: k(x)), k(n)))


@pytest.mark.parametrize("B", [INT, UNIT, M, Fn(UNIT, INT), Sum(INT, M), Lin(M, M)], ids=str)
def test_lemma_5_1_part_2(B):
    assert proved([Bang(B)], lambda m: (let(m, ret), m))
    assert decide(llam(Bang(B), lambda y: let(y, ret)), llam(Bang(B), lambda y: y))


@at_each_computation_type
@pytest.mark.parametrize("B", [M, K, Forall(lambda X: Bang(X))], ids=str)
def test_lemma_5_1_part_3_for_an_unknown_linear_function(A, B):
    def equation(h, m, k):
        return h(let(m, lambda x: k(x))), let(m, lambda x: h(k(x)))

    assert proved([Lin(A, B), M, Fn(INT, A)], equation)


@at_each_computation_type
def test_let_is_associative(A):
    def equation(m, f, g):
        then = lambda y: g(y)  # noqa: E731
        return let(let(m, lambda x: f(x)), then), let(m, lambda x: let(f(x), then))

    assert proved([M, K, Fn(INT, A)], equation)


def test_let_commutes_with_application_and_abstraction():
    types = [M, Fn(INT, INT, M)]
    assert proved(types, lambda m, f: (let(m, lambda x: f(x))(1), let(m, lambda x: f(x, 1))))
    assert proved(
        types, lambda m, f: (let(m, lambda x: f(x)), lam(INT, lambda v: let(m, lambda x: f(x, v))))
    )
    assert proved(
        [M, Fn(INT, Forall(lambda X: Bang(X)))],
        lambda m, f: (let(m, lambda x: f(x))[STR], let(m, lambda x: f(x)[STR])),
    )


def test_theorem_5_2_a_linear_function_is_fixed_by_what_it_does_to_ret():
    assert proved([Lin(M, K)], lambda h: (h, llam(M, lambda y: let(y, lambda x: h(ret(x))))))


@at_each_computation_type
def test_a_linear_function_commutes_with_algebraic_operations(A):
    h = Lin(A, K)
    assert proved([h, A, A], lambda h, p, q: (h(or_[A](p, q)), or_[K](h(p), h(q))))
    assert proved([h], lambda h: (h(fail[A]), fail[K]))
    assert proved([h], lambda h: (h(diverge[A]), fix(K, lambda again: again)))
    assert proved([h], lambda h: (h(oops.raise_[A]), oops.raise_[K]))


def test_theorem_7_1_an_unknown_of_an_algebraic_type_is_algebraic():
    operation = CForall(lambda X: Fn(X, Forall(lambda Y: Fn(Y, X)), X))

    def equation(h, op, p, q):
        inside = op[K](p, Lam(lambda Y: lam(Y, lambda y: q[Y](y))))
        return h(inside), op[M](h(p), Lam(lambda Y: lam(Y, lambda y: h(q[Y](y)))))

    assert proved([Lin(K, M), operation, K, Forall(lambda Y: Fn(Y, K))], equation)


def test_a_linear_function_commutes_with_if_and_case():
    h = Lin(K, M)
    assert proved([h, BOOL, K, K], lambda h, c, p, q: (h(if_(c, p, q)), if_(c, h(p), h(q))))
    assert proved([h, Zero], lambda h, z: (h(z[K]), z[M]))
    assert proved(
        [h, Sum(K, K)],
        lambda h, s: (
            h(case(s, lambda p: p, lambda q: q)),
            case(s, lambda p: h(p), lambda q: h(q)),
        ),
    )


def test_a_let_leaves_nested_linear_functions_as_far_as_its_variables_allow():
    def equation(g, h, m, f):
        def body(v, w):
            return let(f(v), lambda y: let(f(w), lambda z: ret(y - z)))

        def outside(v):
            return let(f(v), lambda y: h(lambda w: let(f(w), lambda z: ret(y - z))))

        left = g(lambda v: h(lambda w: let(m, lambda _: body(v, w))))
        return left, let(m, lambda _: g(outside))

    assert proved([Lin(K, M), Lin(K, M), M, K], equation)


def test_the_laws_hold_of_a_term_with_a_stoup():
    def check(h, y):
        assert decide(h(let(y, lambda x: ret(x + 1))), let(y, lambda x: h(ret(x + 1))))
        assert decide(if_(True, y, h(y)), y)
        assert not decide(h(y), y)
        return y

    lam(Lin(M, M), lambda h: llam(M, lambda y: check(h, y)))


def test_handle_and_control_commute_with_let_as_their_types_say():
    def handled(m, p, q):
        inside = oops.handle[INT](let(m, lambda x: arms(p(x), q)))
        return inside, let(m, lambda x: oops.handle[INT](arms(p(x), q)))

    def controlled(m, f):
        return control[M](let(m, lambda x: f(x))), let(m, lambda x: control[M](f(x)))

    assert proved([M, K, M], handled)
    assert proved([M, Fn(INT, Lin(M, computation.Zero), computation.Zero)], controlled)


def test_data_is_taken_apart_where_it_is_known():
    assert proved([INT, STR], lambda n, s: (lam(TupleOf(INT, STR), lambda p: p[1])((n, s)), s))
    assert proved([INT], lambda n: (lam(BOOL, lambda c: if_(c, n, 0))(lit((1, False))[1]), lit(0)))
    assert decide(lam(INT, lambda x: (x, [x, 2]))(1), lit((1, [1, 2])))
    assert not proved([INT], lambda n: (lit((1, n)), lit((1, 1))))
    assert not proved([TupleOf(INT, INT)], lambda p: (p[0], p[1]))
    assert not proved([BOOL], lambda c: (if_(c, (1, 2), (2, 1))[0], lit(1)))


def test_a_block_that_returns_nothing_is_its_last_statement():
    cell = State(INT)

    @do
    def block():
        yield from cell.put(1)

    assert decide(block, cell.put(1))


def then(first, second):
    return let(first, lambda _: second)


FALSE = {
    "a plain function commutes with let": (
        [Fn(M, M), M, K],
        lambda f, m, k: (f(let(m, lambda x: k(x))), let(m, lambda x: f(k(x)))),
    ),
    "a plain function commutes with or": (
        [Fn(M, M), M, M],
        lambda f, p, q: (f(or_[M](p, q)), or_[M](f(p), f(q))),
    ),
    "failure is divergence": ([], lambda: (fail[M], diverge[M])),
    "every loop is divergence": ([M], lambda m: (fix(M, lambda go: then(m, go)), diverge[M])),
    "a plain function is strict": ([Fn(M, M)], lambda f: (f(fail[M]), fail[M])),
    "effects swap": ([M, M], lambda m, n: (then(m, then(n, ret(0))), then(n, then(m, ret(0))))),
    "an effect is dropped": ([M], lambda m: (then(m, ret(0)), ret(0))),
    "an effect is dropped before a failure": ([M], lambda m: (then(m, fail[M]), fail[M])),
    "an effect is copied": ([M], lambda m: (then(m, m), m)),
    "two runs give one result": (
        [M],
        lambda m: (let(m, lambda x: then(m, ret(x))), then(m, m)),
    ),
    "or is commutative": ([M, M], lambda p, q: (or_[M](p, q), or_[M](q, p))),
    "or is idempotent": ([M], lambda p: (or_[M](p, p), p)),
    "an effect leaves the branches of or": (
        [M, M, M],
        lambda m, p, q: (or_[M](then(m, p), then(m, q)), then(m, or_[M](p, q))),
    ),
    "catch is algebraic": (
        [M, M, K],
        lambda p, q, k: (
            let(oops.catch(p, lambda _: q), lambda x: k(x)),
            oops.catch(let(p, lambda x: k(x)), lambda _: let(q, lambda x: k(x))),
        ),
    ),
    "catch is linear": (
        [M, M, M],
        lambda m, p, q: (
            oops.catch(then(m, p), lambda _: then(m, q)),
            then(m, oops.catch(p, lambda _: q)),
        ),
    ),
    "handle is algebraic": (
        [M, M, Lin(M, M)],
        lambda p, q, h: (h(oops.handle[INT](arms(p, q))), oops.handle[INT](arms(h(p), h(q)))),
    ),
    "handle is linear in its body alone": (
        [M, M, M],
        lambda m, p, q: (
            oops.handle[INT](arms(then(m, p), q)),
            then(m, oops.handle[INT](arms(p, q))),
        ),
    ),
    "a linear function does nothing": ([Lin(M, M), M], lambda h, m: (h(m), m)),
    "a linear function commutes with what follows": (
        [Lin(M, M), M, K],
        lambda h, m, k: (let(h(m), lambda x: k(x)), h(let(m, lambda x: k(x)))),
    ),
    "a let leaves the binder that it needs": (
        [Lin(K, M), K],
        lambda h, f: (h(lambda v: then(f(v), ret(0))), then(f(0), h(lambda v: ret(0)))),
    ),
    "a numeral is algebraic": (
        [CForall(lambda X: Fn(Fn(X, X), X, X)), Lin(M, M), Fn(M, M), M],
        lambda n, h, s, z: (h(n[M](s, z)), n[M](lambda m: h(s(m)), h(z))),
    ),
    "a thunk is its result": ([M], lambda m: (ret(m), let(m, lambda x: ret(ret(x))))),
    "type arguments do not matter": ([Forall(lambda X: INT)], lambda t: (t[INT], t[STR])),
    "arguments do not matter": ([Fn(INT, INT, INT), INT, INT], lambda f, a, b: (f(a, b), f(b, a))),
    "a function is the identity": ([Fn(INT, INT), INT], lambda f, n: (f(n), n)),
}


@pytest.mark.parametrize("claim", FALSE)
def test_it_is_not_proved_that(claim):
    assert not proved(*FALSE[claim])


def test_terms_of_different_types_are_not_equal():
    assert not provably_equal(lam(M, lambda m: m), llam(M, lambda m: m))


def test_fix_is_not_unfolded_but_its_body_is_normalised():
    assert not proved([Fn(M, M)], lambda f: (fix(M, lambda m: f(m)), f(fix(M, lambda m: f(m)))))
    assert proved([Fn(M, M)], lambda f: (fix(M, lambda m: f(let(m, ret))), fix(M, lambda m: f(m))))


def test_no_prim_and_no_operator_is_run():
    term = ret(prim(lambda n: pytest.fail("it ran"), INT, returns=INT)(lit(1) // 0))
    assert alpha_equal(normalize(term), term)


def test_a_normal_form_captures_no_name():
    twice = lam(Fn(INT, INT), lambda x: lam(INT, lambda y: x(x(y))))
    assert repr(normalize(lam(Fn(INT, INT), lambda y: twice(y)))) == (
        "λy:Int → Int. λy1:Int. y(y(y1))"
    )
    once = lam(Fn(INT, INT), lambda y: lam(Fn(INT, INT), lambda x: lam(INT, lambda y: x(y)))(y))
    assert repr(normalize(once)) == "λy:Int → Int. y"


def test_a_normal_form_keeps_the_operands_of_an_operator():
    term = lam(INT, lambda n: 1 + n)
    assert alpha_equal(normalize(term), term)


# Section 8


def test_the_tensor_and_its_unit_have_their_beta_laws():
    def equation(f, m, n):
        return linear.let_tensor(linear.tensor(m, n), lambda x, y: f(y, x)), f(n, m)

    assert proved([linear.Lin(M, linear.Lin(M, M)), M, M], equation)
    assert proved([M], lambda m: (linear.let_unit(linear.unit, m), m))


def test_a_let_may_come_before_a_linear_variable_in_section_8():
    after = llam(M, lambda m: linear.llam(M, lambda y: then(choose([1, 2]), y))(m))
    assert decide(after, normalize(after))
    assert run(normalize(after)(choose([3, 4])), SetMonad()) == {3, 4}


def test_a_branch_or_a_failure_keeps_the_linear_variables_of_its_context():
    F = linear.Lin(M, linear.Lin(M, M))

    def applied(function):
        return linear.llam(M, lambda m: linear.llam(M, lambda n: function(n, m)))

    assert proved([F, F], lambda f, g: (applied(or_[F](f, g)), or_[F](applied(f), applied(g))))
    assert proved([], lambda: (applied(fail[F]), fail[F]))
    assert proved(
        [Lin(F, M), F],
        lambda h, f: (h(then(flip(0.5), f)), then(flip(0.5), h(applied(applied(f))))),
    )


def test_a_failure_leaves_a_type_abstraction_in_section_8():
    family = Forall(lambda X: Bang(X))
    types = [Lin(family, linear.Lin(M, M)), M]
    assert proved(types, lambda h, m: (h(Lam(lambda X: fail[Bang(X)]))(m), fail[M]))
