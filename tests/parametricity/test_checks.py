import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pe_dsl import (
    BOOL,
    INT,
    Bang,
    CForall,
    Fn,
    Forall,
    Lin,
    PETypeError,
    SeqOf,
    TupleOf,
    let,
    llam,
    ret,
)
from pe_dsl.algebras import Semilattice
from pe_dsl.laws import InconclusiveError, LawViolation, check_equation
from pe_dsl.monads import ExceptionMonad, ListMonad, SetMonad, StateMonad
from pe_dsl.parametricity import Relation, check_parametric, check_related, closure, graph
from pe_dsl.strategies import operations_of, terms, types, values
from tests.laws.gallery import cell
from tests.laws.quick import FEW, UNSHRUNK
from tests.parametricity.gallery import (
    FILTER,
    FOLD,
    LINEAR,
    NOT_PARAMETRIC,
    OPERATION,
    PARAMETRIC,
    PICK,
    RANK_2,
    REARRANGE,
    SCOPE,
)

ONE = settings(max_examples=1)
MONADS = st.sampled_from([ListMonad(), SetMonad(), ExceptionMonad(over=StateMonad(cell))])


@pytest.mark.parametrize("name", NOT_PARAMETRIC)
def test_what_looks_at_its_elements_is_refuted(name):
    for seed in range(2):
        with pytest.raises(LawViolation, match="parametricity fails") as raised:
            NOT_PARAMETRIC[name](settings=UNSHRUNK, seed=seed)
        assert "<function" not in str(raised.value)


@pytest.mark.parametrize("name", PARAMETRIC)
def test_what_is_parametric_passes(name):
    assert PARAMETRIC[name](settings=settings(max_examples=8)).examples >= 5


def test_a_counterexample_shows_the_relation_and_functions_as_tables():
    with pytest.raises(LawViolation) as raised:
        check_parametric(lambda p, xs: [x for x in xs if p(x) and x], FILTER, seed=1)
    assert str(raised.value).splitlines()[3:8] == [
        "    X = the relation {(1, 0)}",
        "    left arguments:  {1 ↦ True}, (1,)",
        "    right arguments: {0 ↦ True}, (0,)",
        "  left side:  (1,)",
        "  right side: ()",
    ]


def test_a_users_algebra_is_tried():
    longest = Semilattice(lambda a, b: max(a, b, key=len), bottom="")

    def first(p, q):
        return q if isinstance(p, str) else p

    assert check_parametric(first, OPERATION, ListMonad(), settings=FEW).examples
    with pytest.raises(LawViolation, match="Semilattice"):
        check_parametric(first, OPERATION, ListMonad(), algebras=[(longest, ["", "a", "bb"])])


POLYMORPHIC = [
    *(FILTER, FOLD, SCOPE, OPERATION, RANK_2, LINEAR),
    CForall(lambda X: Fn(Bang(INT), Fn(INT, X), X, X)),
    Forall(lambda X: Fn(X, Fn(X, Bang(X)), Bang(TupleOf(X, INT)))),
    CForall(lambda X: CForall(lambda Y: Fn(Lin(X, Y), X, Y, Y))),
]


@settings(max_examples=40)
@given(st.data(), st.sampled_from(POLYMORPHIC), MONADS, st.integers(0, 999))
def test_proposition_4_11_every_term_is_relationally_invariant(data, ty, monad, seed):
    term = data.draw(terms(ty, using=operations_of(monad), size=8))
    assert check_parametric(term, ty, monad, settings=ONE, seed=seed).examples


@settings(max_examples=20)
@given(st.data(), types(computation=True, size=2), MONADS, st.integers(0, 999))
def test_proposition_4_11_a_term_with_a_stoup_is_a_homomorphism(data, ty, monad, seed):
    h = llam(ty, lambda z: data.draw(terms(stoup=z, using=operations_of(monad), size=6)))

    def homomorphism(m, k):
        return h(let(m, lambda x: k(x))), let(m, lambda x: h(k(x)))

    parameters = [Bang(INT), Fn(INT, ty)]
    assert check_equation(homomorphism, parameters, monad, settings=ONE, seed=seed).examples


FAMILIES = [
    lambda X: SeqOf(X),
    lambda X: TupleOf(X, SeqOf(INT)),
    lambda X: Bang(TupleOf(X, X)),
    lambda X: SeqOf(Bang(X)),
]


def is_related(*arguments, settings=ONE):
    try:
        check_related(*arguments, settings=settings)
    except LawViolation:
        return False
    return True


@settings(max_examples=15)
@given(st.data(), st.sampled_from(FAMILIES))
def test_identity_extension_the_diagonal_relates_just_the_equal_values(data, family):
    monad, diagonal = ListMonad(), graph(lambda x: x, [False, True])
    strategy = values(family(BOOL), monad, using=operations_of(monad))
    one, other = data.draw(strategy), data.draw(strategy)
    assert is_related(one, one, family, [diagonal], monad)
    assert is_related(one, other, family, [diagonal], monad) == (one == other)


@settings(max_examples=20)
@given(*[st.tuples(st.booleans(), st.booleans())] * 2)
def test_identity_extension_holds_of_functions(one, other):
    diagonal = graph(lambda x: x, [False, True])
    functions = one.__getitem__, other.__getitem__
    related = is_related(*functions, lambda X: Fn(X, X), [diagonal], settings=FEW)
    assert related == (one == other)


def test_outside_a_computation_a_relation_is_tested_exactly():
    zigzag = Relation([(0, "a"), (1, "a"), (1, "b")])
    assert is_related([1], ["b"], SeqOf, [zigzag])
    assert not is_related([0], ["b"], SeqOf, [zigzag])


def test_an_admissible_relation_stands_for_a_computation_type():
    top = Semilattice(max, bottom=0)
    doubling = closure(graph(lambda n: 2 * n, range(3)), top, top, SetMonad())
    arguments = lambda X: Lin(X, X), [doubling], SetMonad()
    assert is_related(lambda n: min(n, 1), lambda n: min(n, 2), *arguments, settings=FEW)
    assert not is_related(lambda n: min(n, 1), lambda n: n, *arguments, settings=FEW)


@pytest.mark.parametrize(
    ("message", "value", "ty"),
    [
        ("no quantifier", abs, Fn(INT, INT)),
        ("each side raises KeyError", lambda x, y: {}["a"], PICK),
        ("no value of its type", lambda z: z, Fn(Forall(lambda X: X), INT)),
    ],
)
def test_a_check_that_found_nothing_to_test_does_not_pass(message, value, ty):
    with pytest.raises(InconclusiveError, match=message):
        check_parametric(value, ty, settings=FEW)


@pytest.mark.parametrize(
    ("message", "check"),
    [
        ("must be a PE type", lambda: check_parametric(sorted, 3)),
        ("must be closed", lambda: Forall(lambda X: check_parametric(sorted, X))),
        ("the term under test", lambda: check_parametric(ret(1), PICK)),
        ("in place of a function", lambda: check_parametric(3, PICK)),
        ("in place of a `Seq X`", lambda: check_parametric(len, REARRANGE)),
        ("in place of a `Int`", lambda: check_parametric(str, Forall(lambda X: Fn(X, INT)))),
        ("lists pairs", lambda: check_parametric(max, OPERATION, algebras=[max])),
        ("list of `Relation`s", lambda: check_related(1, 1, lambda X: X, [(1, 1)])),
    ],
)
def test_bad_arguments_are_refused_by_name(message, check):
    with pytest.raises(PETypeError, match=message):
        check()
