"""Figure 1: what each rule and each side condition accepts, and what it refuses."""

import pytest

from pe_dsl import (
    BOOL,
    INT,
    STR,
    Bang,
    CForall,
    CLam,
    Fn,
    Forall,
    KindError,
    Lam,
    Lin,
    PETypeError,
    ScopeError,
    StoupError,
    if_,
    lam,
    lit,
    llam,
    ret,
)
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Axiom, Literal, Operation
from pe_dsl._kernel.terms import TermVariable, Usage
from pe_dsl._kernel.types import Free, Lolli, TypeVariable
from pe_dsl._support.source import Site

M, N = Bang(INT), Bang(STR)
HERE = Site("test.py", 1)


def assume(ty, usage=Usage.PLAIN):
    """A variable of the context."""
    return rules.use(TermVariable("v", HERE, ty, usage))


def linear(ty):
    return assume(ty, Usage.LINEAR)


def commuting(ty):
    return assume(ty, Usage.COMMUTATIVE)


def leak(binder, *parameter):
    saved = []
    binder(*parameter, lambda x: saved.append(x) or lit(0))
    return saved[0]


def judgement(term):
    return term._stoup, term.type


def test_a_variable_has_its_type_and_an_empty_stoup():
    assert judgement(assume(INT)) == ((), INT)
    assert judgement(assume(M)) == ((), M)


def test_a_variable_outside_its_context_is_refused():
    with pytest.raises(ScopeError):
        rules.use(leak(lam, INT).variable)


def test_the_stoup_variable_has_its_type():
    m = linear(M)
    assert judgement(m) == ((m.variable,), M)


@pytest.mark.parametrize("ty", [INT, Fn(M, INT), Lin(M, M), Forall(lambda X: X)])
def test_the_stoup_holds_computation_types_only(ty):
    with pytest.raises(KindError):
        linear(ty)


def test_lambda_makes_a_function():
    assert judgement(lam(INT, lambda x: "s")) == ((), Fn(INT, STR))


def test_lambda_passes_the_stoup():
    assert llam(M, lambda m: lam(STR, lambda _: m)).type == Lin(M, Fn(STR, M))


def test_application_gives_the_codomain():
    assert judgement(assume(Fn(INT, STR))(assume(INT))) == ((), STR)


def test_application_gives_the_stoup_to_the_function():
    assert llam(Fn(INT, M), lambda f: f(1)).type == Lin(Fn(INT, M), M)


def test_application_refuses_a_stoup_in_the_argument():
    with pytest.raises(StoupError, match="argument of an ordinary function"):
        assume(Fn(M, M))(linear(M))


@pytest.mark.parametrize("arrow", [Fn, Lin])
def test_application_refuses_an_argument_of_another_type(arrow):
    with pytest.raises(PETypeError, match="must have type `!Int`, but has type `!Str`"):
        assume(arrow(M, M))(assume(N))


@pytest.mark.parametrize(
    ("ty", "cure"),
    [(INT, "number of arguments"), (M, "bind it"), (Forall(lambda X: Fn(X, X)), "type argument")],
)
def test_application_refuses_what_is_no_function(ty, cure):
    with pytest.raises(PETypeError, match=cure):
        assume(ty)(lit(1))


@pytest.mark.parametrize(
    ("actual", "expected", "cure"),
    [
        (M, INT, "Run the computation first"),
        (INT, M, "with `ret`"),
        (Forall(lambda X: X), INT, "type argument"),
        (N, INT, "`prim`"),
        (STR, INT, "`prim`"),
        (Fn(M, M), Lin(M, M), "different arrows"),
        (Lin(M, M), Lolli(M, M, commutative=True), "different arrows"),
        (Fn(M, M), Lin(M, N), "`prim`"),
    ],
)
def test_a_mismatch_names_its_cure(actual, expected, cure):
    with pytest.raises(PETypeError, match=cure):
        assume(Fn(expected, INT))(assume(actual))


def test_linear_lambda_empties_the_stoup():
    assert judgement(llam(M, lambda m: m)) == ((), Lin(M, M))


def test_unused_linear_variable_is_refused():
    with pytest.raises(StoupError, match="`m` is never used"):
        llam(M, lambda m: ret(1))


def test_linear_lambda_refuses_another_variable_in_its_stoup():
    with pytest.raises(StoupError, match="`m` is used inside the linear function of `n`"):
        llam(M, lambda m: llam(M, lambda n: m))


def test_linear_lambda_refuses_a_body_of_value_type():
    with pytest.raises(KindError, match="result of a linear function"):
        llam(M, lambda m: 1)


def test_linear_application_gives_the_stoup_to_the_argument():
    m = linear(M)
    assert judgement(assume(Lin(M, N))(m)) == ((m.variable,), N)


def test_linear_application_allows_an_empty_stoup():
    assert judgement(assume(Lin(M, N))(ret(1))) == ((), N)


def test_a_linear_function_cannot_come_from_the_stoup():
    with pytest.raises(KindError):
        llam(Fn(INT, Lin(M, M)), lambda f: f(1)(ret(1)))


def test_the_two_arrows_are_not_interchangeable():
    with pytest.raises(PETypeError):
        assume(Fn(Lin(M, M), INT))(lam(M, lambda m: m))
    with pytest.raises(PETypeError):
        assume(Fn(Fn(M, M), INT))(llam(M, lambda m: m))


BINDERS = pytest.mark.parametrize(("binder", "forall"), [(Lam, Forall), (CLam, CForall)])


@BINDERS
def test_type_abstraction_generalises(binder, forall):
    assert judgement(binder(lambda X: lam(X, lambda x: x))) == ((), forall(lambda X: Fn(X, X)))


@BINDERS
def test_type_abstraction_passes_the_stoup(binder, forall):
    assert llam(M, lambda m: binder(lambda X: m)).type == Lin(M, forall(lambda X: M))


@pytest.mark.parametrize("binder", [Lam, CLam])
def test_type_abstraction_refuses_a_variable_free_in_the_context(binder):
    with pytest.raises(ScopeError):
        binder(lambda X: assume(X))


@pytest.mark.parametrize("binder", [Lam, CLam])
def test_type_abstraction_refuses_a_variable_free_in_the_stoup(binder):
    with pytest.raises(ScopeError):
        binder(lambda X: linear(Bang(X)))


def test_a_value_variable_is_no_computation_type():
    assert CLam(lambda X: llam(X, lambda m: m)).type == CForall(lambda X: Lin(X, X))
    with pytest.raises(KindError):
        Lam(lambda X: llam(X, lambda m: m))


@pytest.mark.parametrize("ty", [INT, M, Lin(M, M), Forall(lambda X: Fn(X, X))])
def test_value_type_application_takes_any_type(ty):
    assert judgement(assume(Forall(lambda X: Fn(X, X)))[ty]) == ((), Fn(ty, ty))


@pytest.mark.parametrize("ty", [M, Fn(INT, M), CForall(lambda X: X)])
def test_computation_type_application_takes_a_computation_type(ty):
    assert judgement(assume(CForall(lambda X: Fn(X, X)))[ty]) == ((), Fn(ty, ty))


@pytest.mark.parametrize("ty", [INT, Fn(M, INT), Lin(M, M)])
def test_computation_type_application_refuses_a_value_type(ty):
    with pytest.raises(KindError, match="what stands for"):
        assume(CForall(lambda X: Fn(X, X)))[ty]


@pytest.mark.parametrize("forall", [Forall, CForall])
def test_type_application_passes_the_stoup(forall):
    m = linear(forall(lambda X: Bang(X)))
    assert judgement(m[M]) == ((m.variable,), Bang(M))


def test_type_application_refuses_what_is_not_polymorphic():
    with pytest.raises(PETypeError, match="Only a polymorphic term"):
        lam(INT, lambda x: x)[INT]


def test_type_application_captures_nothing():
    f = assume(Forall(lambda X: Forall(lambda Y: Fn(X, X))))
    term = Lam(lambda Y: Lam(lambda Z: lam(Y, lambda y: f[Y][Z](y))))
    assert term.type == Forall(lambda A: Forall(lambda B: Fn(A, A)))


def test_the_premise_of_ret_has_an_empty_stoup():
    with pytest.raises(StoupError, match="in `ret`"):
        ret(linear(M))


def test_branches_share_the_stoup():
    m = linear(M)
    assert judgement(if_(assume(BOOL), m, m)) == ((m.variable,), M)


def test_a_stoup_in_one_branch_is_refused():
    m = linear(M)
    for branches in [(m, ret(1)), (ret(1), m), (m, linear(M))]:
        with pytest.raises(StoupError, match="only one branch"):
            if_(True, *branches)


def test_a_branch_needs_a_boolean_and_one_type():
    with pytest.raises(PETypeError, match="condition"):
        rules.branch(lit(1), lit(1), lit(1))
    with pytest.raises(PETypeError, match="second branch"):
        rules.branch(lit(True), lit(1), lit("a"))


def test_every_premise_must_be_in_scope():
    x, flag, X = leak(lam, INT), leak(lam, BOOL), leak(Lam)
    f, polymorphic = leak(lam, Fn(INT, INT)), leak(lam, Forall(lambda X: X))
    for conclude in [
        lambda: rules.use(TermVariable("v", HERE, X)),
        lambda: rules.abstract(TermVariable("v", HERE, INT), x),
        lambda: rules.abstract(TermVariable("v", HERE, X), lit(1)),
        lambda: (lambda live: rules.abstract(TermVariable("v", HERE, X), live))(assume(INT)),
        lambda: (lambda Y: rules.abstract(TermVariable("v", HERE, Y), x))(
            Free(TypeVariable("Y", HERE, False))
        ),
        lambda: rules.apply(f, lit(1)),
        lambda: rules.apply(assume(Fn(INT, INT)), x),
        lambda: rules.generalise(TypeVariable("X", HERE, False), x),
        lambda: rules.specialise(polymorphic, INT),
        lambda: rules.specialise(assume(Forall(lambda X: X)), X),
        lambda: rules.branch(flag, lit(1), lit(1)),
        lambda: rules.branch(assume(BOOL), x, lit(1)),
        lambda: rules.branch(assume(BOOL), lit(1), x),
        lambda: rules.constant(Literal(1), X),
    ]:
        with pytest.raises(ScopeError):
            conclude()


def test_a_term_is_closed_only_when_every_variable_is_bound():
    X = Free(TypeVariable("X", HERE, False))
    for open_term in [
        assume(INT),
        lam(X, lambda x: 1),
        Lam(lambda Y: lit(1))[X],
        rules.constant(Literal(1), X),
    ]:
        with pytest.raises(ScopeError):
            rules.define("name", open_term)
    assert judgement(rules.define("name", lam(INT, lambda x: x))) == ((), Fn(INT, INT))


def test_an_operation_ends_in_a_computation():
    assert judgement(rules.constant(Operation("op", 1), Fn(INT, M))) == ((), Fn(INT, M))
    with pytest.raises(PETypeError, match="must end in"):
        rules.constant(Operation("op", 1), Fn(INT, INT))


def test_the_axioms_have_their_types():
    zero = CForall(lambda X: X)
    fix, control = rules.axiom(Axiom.FIX), rules.axiom(Axiom.CONTROL)
    assert judgement(fix) == ((), CForall(lambda X: Fn(Fn(X, X), X)))
    assert judgement(control) == ((), CForall(lambda X: Lin(Fn(Lin(X, zero), zero), X)))
    assert fix.type.is_computation


def test_theorem_7_2_makes_a_polymorphic_handler_linear():
    body, catch = Lam(lambda X: lam(Bang(X), lambda m: ret(1))), Operation("catch", 2)
    assert rules.define("handle", body, catch).type == Forall(lambda X: Lin(Bang(X), M))
    for other in (lam(M, lambda m: m), CLam(lambda X: lam(X, lambda m: m))):
        with pytest.raises(PETypeError, match="cannot be made linear"):
            rules.define("handle", other, catch)


def test_in_section_8_application_joins_stoups_and_lambda_takes_from_them():
    f, m = commuting(Lolli(M, N, commutative=True)), commuting(M)
    assert judgement(f(m)) == ((f.variable, m.variable), N)
    assert judgement(rules.abstract(m.variable, f(m))) == ((f.variable,), f.type)


def test_in_section_8_no_variable_is_used_twice():
    m = commuting(M)
    with pytest.raises(StoupError, match="twice"):
        assume(Lolli(M, Lolli(M, M, True), True))(m)(m)
