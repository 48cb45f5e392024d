"""What the normaliser knows of handlers, and what it must not."""

from itertools import islice

import pytest
from hypothesis import given, settings

from pe_dsl import (
    BOOL,
    INT,
    STR,
    UNIT,
    Bang,
    BudgetError,
    Fn,
    Lin,
    if_,
    lam,
    let,
    operation,
    ret,
    run,
)
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._kernel.constants import LIFT
from pe_dsl._kernel.types import ANY
from pe_dsl.effects import Error, State, bracket, call_cc, choose, scoped_operation
from pe_dsl.equality import normalize, provably_equal, reductions
from pe_dsl.handlers import attempt, handle, on, with_state
from pe_dsl.laws import observe
from pe_dsl.monads import ExceptionMonad, IOMonad, ListMonad, StateMonad
from pe_dsl.strategies import operations_of, terms
from tests.effects.checks import then
from tests.equality.unknowns import decide, proved

M = Bang(INT)
ask, say = operation("ask", returns=INT), operation("say", INT, returns=UNIT)
cell, oops = State(INT), Error("oops")
SEVEN = on(ask, lambda resume: resume(7))


def test_a_handler_of_ret_is_its_return_clause():
    assert proved([INT, Fn(INT, M)], lambda x, f: (handle(ret(x), SEVEN, on_return=f), f(x)))


def test_a_handler_of_its_operation_is_the_clause_with_the_handled_rest():
    def equation(clause, k):
        def around(m):
            return handle(m, on(ask, clause))

        return around(let(ask, k)), clause(lam(INT, lambda x: around(k(x))))

    assert proved([Fn(Fn(INT, M), M), Fn(INT, M)], equation)


def test_another_operation_passes_and_so_does_a_branch():
    assert proved([M], lambda m: (handle(then(say(1), m), SEVEN), then(say(1), handle(m, SEVEN))))
    assert proved([BOOL], lambda c: (handle(if_(c, ask, ret(1)), SEVEN), if_(c, ret(7), ret(1))))


def test_an_operation_is_found_inside_a_linear_function():
    assert proved([Lin(M, M)], lambda h: (handle(h(ask), SEVEN), handle(h(ret(7)), SEVEN)))


def test_state_goes_through_nested_handlers():
    body = handle(then(let(ask, cell.put), cell.get), SEVEN)
    assert decide(with_state(body, cell, 0), ret((7, 7)))


def test_a_polymorphic_clause_meets_each_use_at_its_type():
    first = on(choose, lambda xs, resume: resume(xs[0]))
    body = let(choose([1]), lambda n: let(choose(["a"]), lambda s: ret((n, s))))
    assert repr(normalize(handle(body, first))) == "!([1][0], ['a'][0])"


def test_a_clause_that_does_not_resume_keeps_the_clean_up():
    leaving = on(ask, lambda _: ret(0))
    held = handle(bracket(ret(1), lambda _: ask, say), leaving)
    said = []
    assert run(normalize(held), IOMonad(say=said.append))() == 0
    assert said == [1]


def test_a_real_effect_does_not_leave_a_handler_of_errors():
    def refuse(_):
        raise KeyError

    world = IOMonad(say=refuse, errors={KeyError: oops})
    inside, outside = attempt(say(1), oops), then(say(1), attempt(ret(None), oops))
    assert observe(run(inside, world), world) != observe(run(outside, world), world)
    assert not decide(inside, outside)


@pytest.mark.parametrize(
    "first",
    [
        oops.catch(ask, lambda _: ask),
        scoped_operation("twice", lambda X: Fn(Bang(X), Bang(X)))[INT](ask),
        call_cc(INT, lambda _: ask),
        operation("later", M, returns=INT)(ask),
        performing(LIFT, [ANY], STR)(0),
    ],
    ids=["catch", "scope", "call_cc", "callback", "intrinsic"],
)
def test_nothing_but_a_plain_operation_leaves_a_handler(first):
    assert not decide(handle(then(first, ret(1)), SEVEN), then(first, ret(1)))


def test_a_handler_that_loops_by_itself_meets_the_budget():
    stored = State(M)
    landin = then(stored.put(let(stored.get, lambda m: m)), let(stored.get, lambda m: m))
    with pytest.raises(BudgetError):
        normalize(with_state(landin, stored, ret(0)), steps=5000)


def test_long_bodies_and_deep_nests_take_linear_work():
    body = nest = ask
    for _ in range(1000):
        body, nest = let(ask, lambda _: body), handle(nest, on(say, lambda _, k: k(None)))
    assert provably_equal(handle(body, SEVEN), ret(7), steps=100_000)
    assert provably_equal(handle(nest, SEVEN), ret(7), steps=100_000)


def test_the_steps_name_the_laws():
    steps = list(reductions(handle(then(say(1), ask), SEVEN)))
    names = [step.rule for step in steps if "beta" not in step.rule]
    assert names[:3] == ["operation passes", "handle operation", "handle return"]
    assert decide(steps[-1].term, then(say(1), ret(7)))


MODEL = StateMonad(cell, over=ExceptionMonad(over=ListMonad()))
USING = [term for term in operations_of(MODEL) if "bracket" not in repr(term)]


@settings(max_examples=15)
@given(terms(M, using=USING, handlers=True, size=14))
def test_normal_forms_and_steps_keep_the_meaning_of_handlers(term):
    assert decide(term, normalize(term))
    steps = [step.term for step in islice(reductions(term), 12)]
    for other in normalize(term), *steps[-1:]:
        assert observe(run(other, MODEL), MODEL) == observe(run(term, MODEL), MODEL)
