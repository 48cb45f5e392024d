import pytest

from pe_dsl import (
    BOOL,
    INT,
    Bang,
    CLam,
    Fn,
    Lam,
    Lin,
    PETypeError,
    if_,
    interpret,
    lam,
    let,
    lit,
    llam,
    prim,
    ret,
)
from pe_dsl._kernel import rules
from pe_dsl._kernel.substitution import abstract_over, substitute
from pe_dsl._kernel.terms import Abs, subterms


def applied(function, argument):
    return substitute(function.body, {function.variable: argument})


def test_substitution_reaches_every_form():
    def body(x):
        inner = CLam(lambda X: llam(X, lambda m: if_(x > 0, m, m)))
        return inner[Bang(INT)](if_(x > 1, let(ret(x), lambda y: ret(x + y)), ret(-x)))

    function = lam(INT, body)
    assert [interpret(applied(function, lit(n))) for n in (1, 2)] == [-1, 4]


def test_a_type_is_substituted_in_binders_arguments_and_constants():
    identity = Lam(lambda Y: lam(Y, lambda y: y))
    term = Lam(lambda X: lam(X, lambda x: identity[X](prim(lambda v: v, X, returns=X)(x))))
    instance = applied(term, BOOL)
    assert instance.type == Fn(BOOL, BOOL)
    assert interpret(instance(True)) is True


def test_a_renamed_type_binder_is_renamed_where_nothing_else_changes():
    function = lam(INT, lambda x: Lam(lambda Y: (x, lam(Y, lambda y: y))))
    assert applied(function, lit(1)).type == function.type.codomain


def test_a_linear_binder_stays_linear():
    function = lam(INT, lambda x: llam(Bang(INT), lambda m: let(m, lambda _: ret(x))))
    assert applied(function, lit(1)).type == Lin(Bang(INT), Bang(INT))


def test_a_variable_is_replaced_behind_a_newer_one_that_stays():
    def outer(x):
        return lam(INT, lambda y: substitute(x - y, {x.variable: lit(10)}))

    assert interpret(lam(INT, outer)(0, 3)) == 7


def test_an_open_term_without_the_variable_is_kept():
    def outer(x):
        return lam(INT, lambda y: lit(substitute(kept := y + 1, {x.variable: lit(0)}) is kept))

    assert interpret(lam(INT, outer)(0, 0)) is True


def test_a_closed_term_is_kept_and_a_binder_on_the_way_is_renamed():
    closed = rules.define("one", lit(1))
    function = lam(INT, lambda x: lam(INT, lambda y: x + y + closed))
    result = applied(function, lit(5))
    assert isinstance(result, Abs)
    assert result.variable is not function.body.variable
    assert any(node is closed for node in subterms(result))


def test_abstracting_over_copies_leaves_the_variables_in_scope():
    def body(x, y):
        assert abstract_over([], x) is x
        return abstract_over([x.variable, y.variable], x - y)(y, x)

    assert interpret(lam(INT, lambda x: lam(INT, lambda y: body(x, y)))(1, 10)) == 9


def test_the_rules_check_what_is_substituted():
    with pytest.raises(PETypeError):
        applied(lam(INT, lambda x: x + 1), lit("a"))


def test_substitution_keeps_sharing_and_needs_no_stack():
    def doubled(x):
        for _ in range(700):
            x = x + x
        return x

    function = lam(INT, doubled)
    sizes = [sum(1 for _ in subterms(term)) for term in (applied(function, lit(1)), function.body)]
    assert sizes[0] == sizes[1]
