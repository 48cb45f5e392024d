"""The results of sections 2 and 5, on generated terms.

Equations are checked by `interpret`, which knows none of them, in a monad where the order and
the number of effects both show.
"""

from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from pe_dsl import (
    BOOL,
    INT,
    STR,
    Bang,
    Carrier,
    Fn,
    Forall,
    Lin,
    SeqOf,
    interpret,
    lam,
    let,
    llam,
    ret,
)
from pe_dsl._kernel import scope
from pe_dsl._kernel.substitution import substitute
from pe_dsl._kernel.terms import (
    Abs,
    App,
    Constant,
    Definition,
    If,
    TypeAbs,
    TypeApp,
    Usage,
    Var,
    subterms,
)
from pe_dsl._kernel.types import Arrow, Lolli, Quantified, instantiate, quantify, unbang
from pe_dsl.strategies import terms, types
from tests.plain_models import Choices, Total, pick

M = Bang(INT)
EFFECTS = [pick([1, 2]), lam(INT, lambda n: pick([n, n + 3]))]

# Computation types, each with a way to see all the effects of its terms.
OBSERVERS = {
    M: lambda t: t,
    Bang(SeqOf(INT)): lambda t: t,
    Fn(INT, M): lambda t: t(2),
    Forall(lambda X: Fn(X, X, Bang(X))): lambda t: t[STR]("a", "b"),
}
computation_types = st.sampled_from(list(OBSERVERS))
examples = settings(max_examples=20)


def draw(data, ty, *variables, stoup=None):
    return data.draw(terms(ty, using=[*variables, *EFFECTS], stoup=stoup, size=6))


def function(data, domain, codomain):
    return lam(domain, lambda x: draw(data, codomain, x))


def homomorphism(data, domain, codomain):
    return llam(domain, lambda y: draw(data, codomain, stoup=y))


def body_at(abstraction, argument):
    """u[t/x], from λx. u and t."""
    return substitute(abstraction.body, {abstraction.variable: argument})


def assert_equal(left, right):
    observe = OBSERVERS[left.type]
    assert interpret(observe(left), Choices()) == interpret(observe(right), Choices())


def derivable(term, context=(), stoup=None):
    """Every B for which Figure 1 derives Γ | Δ ⊢ t : B, by trying each rule."""
    match term:
        case Var(x):
            found = {x.type} if x is stoup or (stoup is None and x in context) else set()
        case Abs(x, body) if x.usage is Usage.PLAIN:
            found = {Arrow(x.type, b) for b in derivable(body, (*context, x), stoup)}
        case Abs(x, body) if stoup is None and x.type.is_computation:
            found = {Lolli(x.type, b) for b in derivable(body, context, x)}
        case App(s, t):
            found = set()
            for arrow, left, right in dict.fromkeys([(Arrow, stoup, None), (Lolli, None, stoup)]):
                if isinstance(s.type, arrow):  # only a short cut: the premise is derived too
                    arguments = derivable(t, context, right)
                    arrows = [f for f in derivable(s, context, left) if isinstance(f, arrow)]
                    found |= {f.codomain for f in arrows if f.domain in arguments}
        case TypeAbs(x, body) if not any(
            scope.contains(v.type._free, x) for v in (*context, stoup) if v
        ):
            found = {quantify(x, b) for b in derivable(body, context, stoup)}
        case TypeApp(t, a):
            families = [q for q in derivable(t, context, stoup) if isinstance(q, Quantified)]
            found = {instantiate(q, a) for q in families if a.is_computation or not q.computation}
        case If(test, s, t) if BOOL in derivable(test, context):
            found = derivable(s, context, stoup) & derivable(t, context, stoup)
        case Constant() | Definition() if stoup is None:
            found = {term.type}
        case _:
            found = set()
    return {ty for ty in found if stoup is None or ty.is_computation}


def test_the_derivations_of_these_tests_can_fail():
    identity = llam(M, lambda m: m)
    assert not derivable(identity.body)
    assert not derivable(ret(1), stoup=identity.variable)


def test_lemma_2_1_a_term_has_just_one_type():
    seen = Counter()

    @settings(max_examples=80)
    @given(terms(using=EFFECTS, size=14))
    def check(term):
        assert derivable(term) == {term.type}
        nodes = list(subterms(term))
        seen["linear"] += any(node._stoup for node in nodes)
        seen["polymorphic"] += any(type(n) is TypeAbs and unbang(n.type) is None for n in nodes)
        seen["effectful"] += bool(term.operations)

    check()
    assert min(seen.values()) >= 5, seen


@examples
@given(st.data(), types(size=2), computation_types)
def test_lemma_2_2_1_substitution_for_a_variable_keeps_the_judgement(data, A, B):
    t = lam(A, lambda x: llam(M, lambda y: draw(data, B, x, stoup=y)))
    s, m = draw(data, A), draw(data, M)
    assert derivable(body_at(t, s)) == {Lin(M, B)}
    assert_equal(body_at(t, s)(m), t(s)(m))


@examples
@given(st.data(), computation_types, computation_types)
def test_lemma_2_2_2_substitution_for_the_stoup_takes_the_new_stoup(data, A, B):
    t, s, m = homomorphism(data, A, B), homomorphism(data, M, A), draw(data, M)
    composite = llam(M, lambda z: body_at(t, s(z)))
    assert derivable(composite) == {Lin(M, B)}
    assert_equal(composite(m), t(s(m)))


@examples
@given(st.data(), types(size=2), computation_types)
def test_lemma_5_1_1_let_of_ret_is_substitution(data, B, A):
    t, u = draw(data, B), function(data, B, A)
    assert_equal(let(ret(t), lambda x: body_at(u, x)), body_at(u, t))


@examples
@given(st.data(), st.sampled_from([M, Bang(SeqOf(INT))]))
def test_lemma_5_1_2_let_into_ret_changes_nothing(data, ty):
    y = draw(data, ty)
    assert_equal(let(y, ret), y)


@examples
@given(st.data(), computation_types, computation_types)
def test_lemma_5_1_3_let_commutes_with_a_linear_context(data, B, C):
    s, t, u = draw(data, M), function(data, INT, B), homomorphism(data, B, C)
    assert_equal(let(s, lambda x: body_at(u, t(x))), body_at(u, let(s, lambda x: t(x))))


def test_lemma_5_1_3_fails_for_a_context_that_is_not_linear():
    s, twice = pick([1, 2]), lam(M, lambda m: let(m, lambda _: m))
    assert interpret(let(s, lambda x: twice(ret(x))), Choices()) == [1, 2]
    assert interpret(twice(let(s, ret)), Choices()) == [1, 2, 1, 2]


def extension(f):
    """(A → B̲) → (!A ⊸ B̲)"""
    return llam(Bang(f.type.domain), lambda z: let(z, lambda x: f(x)))


def restriction(g):
    """(!A ⊸ B̲) → (A → B̲)"""
    return lam(unbang(g.type.domain), lambda x: g(ret(x)))


@examples
@given(st.data(), types(size=2), computation_types)
def test_theorem_5_2_and_girard_a_function_extends_to_a_homomorphism(data, A, B):
    f, a = function(data, A, B), draw(data, A)
    assert extension(f).type == Lin(Bang(A), B)
    assert_equal(restriction(extension(f))(a), f(a))


@examples
@given(st.data(), st.sampled_from([INT, SeqOf(INT), Fn(INT, INT)]), computation_types)
def test_theorem_5_2_and_girard_the_homomorphism_is_unique(data, A, B):
    h, y = homomorphism(data, Bang(A), B), draw(data, Bang(A))
    assert restriction(h).type == Fn(A, B)
    assert_equal(extension(restriction(h))(y), h(y))


@examples
@given(st.data())
def test_theorem_5_2_at_a_users_algebra_the_homomorphism_is_its_extend(data):
    y, total = draw(data, M), Total()
    expected = total.extend(interpret(y, Choices()), lambda n: n * n)
    inside = lam(Fn(INT, Carrier(total)), lambda f: extension(f)(y))
    assert interpret(inside, Choices())(lambda n: n * n) == expected
    assert interpret(y, Choices(), at=total)(lambda n: n * n) == expected
