"""What every checker infers for handlers, and for the loops that have effects."""

from typing import assert_type

from pe_dsl import (
    BOOL,
    INT,
    STR,
    UNIT,
    Bang,
    Do,
    Fn,
    Lam,
    SeqOf,
    Term,
    fold,
    for_each,
    if_,
    lam,
    length,
    let,
    lit,
    operation,
    range_,
    ret,
    run,
    to_str,
    traverse,
)
from pe_dsl.effects import Error, Reader, State, Writer, choose, fail, flip
from pe_dsl.handlers import (
    attempt,
    collect,
    handle,
    on,
    provide,
    solutions,
    with_reader,
    with_state,
)
from pe_dsl.monads import ListMonad, Ok, Raised

ask, emit = operation("ask", returns=INT), operation("emit", INT, returns=UNIT)
price, store = operation("price", STR, returns=INT), operation("store", STR, INT, returns=BOOL)
cell, user, log = State(INT), Reader(STR), Writer(STR)
missing, invalid = Error("missing"), Error("invalid", STR)


def a_handler_has_the_type_of_its_body() -> None:
    assert_type(handle(ask, on(ask, lambda resume: resume(1))), Term[Bang[int]])
    assert_type(handle(ask, on(ask, lambda _: ret(0))), Term[Bang[int]])
    assert_type(handle(ask, on(ask, lambda _: missing.raise_)), Term[Bang[int]])
    sized = on(price, lambda sku, resume: resume(length(sku)))
    stored = on(store, lambda key, n, resume: resume(length(key) < n))
    assert_type(handle(store("tea", 2), sized, stored), Term[Bang[bool]])


def or_that_of_on_return() -> None:
    adding = on(emit, lambda x, resume: let(resume(None), lambda rest: ret(x + rest)))
    total: Term[Bang[int]] = handle(emit(1), adding, on_return=lambda _: ret(0))
    assert_type(run(total), int)
    shown = handle(ask, on(ask, lambda _: ret("none")), on_return=lambda n: ret(to_str(n)))
    assert_type(shown, Term[Bang[str]])
    listing = on(emit, lambda x, resume: let(resume(None), lambda _: ret(lit([x]))))
    handle(emit(1), listing, on_return=lambda _: ret(lit([], SeqOf(INT))))


def an_answer_may_be_a_function_of_a_state() -> None:
    counting = on(ask, lambda resume: lambda n: resume(n, n + 1))
    counted = handle(ask, counting, on_return=lambda x: lam(INT, lambda _: ret(x)))
    assert_type(counted, Term[Fn[int, Bang[int]]])


def a_clause_may_be_a_generator_or_a_term() -> None:
    def both(resume: Term[Fn[int, Bang[int]]]) -> Do[Term[int]]:
        return (yield from resume(1)) + (yield from resume(2))

    def logged(n: Term[int]) -> Do[Term[str]]:
        yield from log.tell("done")
        return to_str(n)

    assert_type(handle(ask, on(ask, both)), Term[Bang[int]])
    assert_type(handle(ask, on_return=logged), Term[Bang[str]])
    answer = lam(Fn(INT, Bang(INT)), lambda resume: resume(1))
    assert_type(handle(ask, on(ask, answer)), Term[Bang[int]])


def the_librarys_operations_have_clauses() -> None:
    assert_type(handle(cell.get, on(cell.get, lambda resume: resume(1))), Term[Bang[int]])
    assert_type(handle(ask, on(missing.raise_, lambda _: ret(0))), Term[Bang[int]])
    assert_type(handle(ask, on(invalid.raise_, lambda why, _: ret(length(why)))), Term[Bang[int]])
    first = on(choose, lambda options, resume: resume(options[0]))
    heads = on(flip, lambda _, resume: resume(True))
    picked: Term[Bang[int]] = handle(choose([1, 2]), first, heads, on(fail, lambda _: ret(0)))
    assert_type(run(picked), int)
    echo = Lam(lambda X: operation("echo", X, returns=X))
    echoed: Term[Bang[int]] = handle(ret(1), on(echo, lambda x, resume: resume(x)))
    assert_type(run(echoed), int)


def a_clause_may_loop() -> None:
    each = on(ask, lambda resume: for_each([1, 2], resume))
    assert_type(handle(let(ask, emit), each), Term[Bang[None]])
    checked = on(price, lambda sku, resume: if_(sku == "", ret(0), resume(1)))
    handle(price("tea"), checked)


def provide_takes_whatever_gives_the_result() -> None:
    assert_type(provide(emit(1), ask, 3), Term[Bang[None]])
    assert_type(provide(emit(1), ask, cell.get), Term[Bang[None]])
    assert_type(provide(ask, price, lambda sku: length(sku)), Term[Bang[int]])
    assert_type(provide(ask, price, lambda sku: ret(length(sku))), Term[Bang[int]])
    assert_type(provide(ask, price, lambda _: 3), Term[Bang[int]])
    assert_type(provide(ask, price, invalid.raise_), Term[Bang[int]])
    assert_type(provide(ask, emit, cell.put), Term[Bang[int]])
    assert_type(provide(ask, store, lambda key, n: length(key) < n), Term[Bang[int]])
    assert_type(provide(ask, choose, lambda options: options[0]), Term[Bang[int]])


def the_ready_made_handlers() -> None:
    assert_type(with_state(user.ask, cell, 0), Term[Bang[tuple[str, int]]])
    assert_type(with_reader(ask, user, "guest"), Term[Bang[int]])
    assert_type(collect(ask, log), Term[Bang[tuple[int, tuple[str, ...]]]])
    assert_type(solutions(choose(["a"])), Term[Bang[tuple[str, ...]]])
    assert_type(attempt(ask, missing), Term[Bang[Ok[int] | Raised]])
    outcome = assert_type(run(attempt(ret(1), missing)), Ok[int] | Raised)
    if isinstance(outcome, Ok):
        assert_type(outcome.value, int)
    assert_type(run(choose([1]), ListMonad(limit=10)), list[int])


def loops_with_effects() -> None:
    def step(total: Term[int], sku: Term[str]) -> Do[Term[int]]:
        return total + (yield from price(sku))

    assert_type(traverse(["a"], price), Term[Bang[tuple[int, ...]]])
    assert_type(traverse(range_(3), lambda n: ret(n > 0)), Term[Bang[tuple[bool, ...]]])
    assert_type(fold(["a"], 0, step), Term[Bang[int]])
    assert_type(fold(range_(3), 0, lambda t, n: ret(t + n)), Term[Bang[int]])
    assert_type(fold(lit("ab"), lit(0), lambda _, c: price(c)), Term[Bang[int]])
