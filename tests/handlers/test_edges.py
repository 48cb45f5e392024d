"""Where handlers meet Python, and which operation a clause is for."""

import pytest

from pe_dsl import INT, STR, Bang, Fn, lam, let, lit, operation, ret
from pe_dsl.effects import Error, State, scoped_operation
from pe_dsl.encodings.value import pair
from pe_dsl.handlers import attempt, handle, on, provide, with_state
from pe_dsl.monads import ExceptionMonad, IOMonad, ListMonad, Ok

ask, cell, oops = operation("ask", returns=INT), State(INT), Error("oops")


def test_an_operation_is_known_by_its_name_and_its_type(engine):
    world = IOMonad(ask=lambda: 5)
    assert engine(provide(ask, operation("ask", returns=INT), 1), world)() == 1
    assert engine(provide(ask, operation("ask", returns=STR), "a"), world)() == 5


def test_a_clauses_exception_is_raised_at_the_operation_until_it_has_resumed(engine):
    def guard(scope):
        try:
            return scope()
        except ZeroDivisionError:
            return -1

    body = scoped_operation("guard", lambda X: Fn(Bang(X), Bang(X)))[INT](ask)
    before = handle(body, on(ask, lambda resume: resume(1 // lit(0))))
    after = handle(body, on(ask, lambda resume: let(resume(0), lambda n: ret(1 // n))))
    assert engine(before, IOMonad(guard=guard))() == -1
    with pytest.raises(ZeroDivisionError):
        engine(after, IOMonad(guard=guard))()


def test_catch_does_not_undo_the_state_of_a_handler_around_it(engine):
    risky = oops.catch(let(cell.put(1), lambda _: oops.raise_[Bang(INT)]), lambda _: cell.get)
    assert engine(with_state(risky, cell, 0), ExceptionMonad()) == Ok((1, 1))


def test_a_computation_that_python_runs_sees_only_the_monad(engine):
    call = operation("call", Bang(INT), returns=INT)
    world = IOMonad(call=lambda action: action(), ask=lambda: 2)
    assert engine(provide(call(ask), ask, 1), world)() == 2


def test_ok_holds_a_result_as_python_would_be_given_it(engine):
    assert engine(attempt(ret(pair(1, "a")), oops)) == Ok((1, "a"))
    assert engine(attempt(ret(lam(INT, lambda n: n + 1)), oops)).value(1) == 2
    assert engine(attempt(ret(ret(1)), oops), ListMonad()) == [Ok([1])]
