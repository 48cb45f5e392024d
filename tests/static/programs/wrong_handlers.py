"""Handlers that every checker refuses, on the marked line, and so does the library."""

from pe_dsl import INT, STR, Bang, Do, Fn, Term, fold, lam, length, let, operation, ret, traverse
from pe_dsl.effects import Error, State, Writer
from pe_dsl.handlers import attempt, collect, handle, on, provide, with_reader, with_state

ask, price = operation("ask", returns=INT), operation("price", STR, returns=INT)
invalid = Error("invalid", STR)


def a_clause_that_lacks_a_parameter() -> None:
    handle(ask, on(price, lambda resume: resume(1)))  # wrong


def a_clause_with_a_parameter_too_many() -> None:
    handle(ask, on(ask, lambda x, resume: resume(x)))  # wrong


def a_parameter_used_at_another_type() -> None:
    handle(ask, on(price, lambda sku, resume: resume(sku - 1)))  # wrong


def a_parameter_declared_at_another_type() -> None:
    def clause(sku: Term[int], resume: Term[Fn[int, Bang[int]]]) -> Term[Bang[int]]:
        return resume(sku)

    handle(ask, on(price, clause))  # wrong


def a_payload_used_at_another_type() -> None:
    handle(ask, on(invalid.raise_, lambda why, _: ret(why - 1)))  # wrong


def a_literal_of_another_type_for_resume() -> None:
    handle(ask, on(ask, lambda resume: resume("a")))  # wrong


def a_term_of_another_type_for_resume() -> None:
    handle(ask, on(price, lambda sku, resume: resume(sku)))  # wrong


def a_resume_of_what_never_returns() -> None:
    handle(ask, on(invalid.raise_, lambda _, resume: resume(1)))  # wrong


def a_result_of_another_type() -> None:
    handle(ask, on(ask, lambda _: ret("a")))  # wrong


def a_result_that_is_no_computation() -> None:
    handle(ask, on(price, lambda sku, _: length(sku)))  # wrong


def a_result_that_is_a_python_value() -> None:
    handle(ask, on(ask, lambda _: 0))  # wrong


def a_result_unlike_that_of_on_return() -> None:
    handle(ask, on(ask, lambda _: ret(1)), on_return=lambda _: ret("a"))  # wrong


def a_generator_with_another_result() -> None:
    def clause(resume: Term[Fn[int, Bang[int]]]) -> Do[Term[bool]]:
        return (yield from resume(1)) > 0

    handle(ask, on(ask, clause))  # wrong


def a_term_that_resumes_with_another_type() -> None:
    handle(ask, on(ask, lam(Fn(STR, Bang(INT)), lambda resume: resume("a"))))  # wrong


def an_on_return_that_misuses_the_result() -> None:
    handle(ask, on_return=lambda n: ret(length(n)))  # wrong


def an_on_return_that_is_no_computation() -> None:
    handle(ask, on_return=lambda n: n + 1)  # wrong


def a_function_in_place_of_a_clause() -> None:
    handle(ask, lambda resume: resume(1))  # wrong


def a_provided_result_of_another_type() -> None:
    provide(ask, price, lambda _: ret("a"))  # wrong


def a_provided_value_of_another_type() -> None:
    provide(ask, ask, "a")  # wrong


def an_initial_state_of_another_type() -> None:
    with_state(ask, State(INT), "a")  # wrong


def a_state_for_a_reader() -> None:
    with_reader(ask, State(INT), 0)  # wrong


def a_collected_log_used_at_another_type() -> None:
    let(collect(ask, Writer(STR)), lambda both: ret(both[1][0] - 1))  # wrong


def an_outcome_used_as_its_value() -> None:
    let(attempt(ask, invalid), lambda outcome: ret(outcome + 1))  # wrong


def an_effectful_step_with_another_result() -> None:
    fold(["a"], "", lambda _, sku: price(sku))  # wrong


def an_effectful_fold_used_as_a_value() -> None:
    fold(["a"], 0, lambda _, sku: price(sku)) + 1  # wrong


def a_traversal_of_other_elements() -> None:
    traverse([1], price)  # wrong
