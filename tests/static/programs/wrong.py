"""Programs that every checker refuses, on the marked line, and so does the library."""

from typing import TypeVar

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    Computation,
    Do,
    Fn,
    Lin,
    SeqOf,
    Term,
    TupleOf,
    Type,
    app,
    contains,
    do,
    fix,
    fold,
    for_each,
    if_,
    lam,
    length,
    let,
    lit,
    llam,
    map_,
    operation,
    polymorphic,
    prim,
    range_,
    rec,
    ret,
    run,
    when,
)
from pe_dsl.effects import Error, State, condition, flip, or_
from pe_dsl.encodings import computation, data, value

A = TypeVar("A")
C = TypeVar("C", bound=Computation)

M = Bang(INT)
n, s, numbers = lit(1), lit("a"), lit([1, 2])
increment = lam(INT, lambda i: i + 1)
add = lam(INT, lambda i: lam(INT, lambda j: i + j))
log = operation("log", STR, returns=UNIT)
cell, failed = State(INT), Error("failed", STR)


def a_literal_argument_of_another_type() -> None:
    increment("a")  # wrong


def a_term_argument_of_another_type() -> None:
    increment(s)  # wrong


def a_wrong_second_argument() -> None:
    add(1, s)  # wrong


def an_argument_too_many() -> None:
    increment(1, 2)  # wrong


def a_wrong_argument_of_app() -> None:
    app(increment, s)  # wrong


def a_number_applied() -> None:
    n(1)  # wrong


def a_computation_for_its_result() -> None:
    increment(ret(1))  # wrong


def a_result_for_its_computation() -> None:
    lam(M, lambda m: m)(n)  # wrong


def a_plain_function_for_a_linear_one() -> None:
    lam(Lin(M, M), lambda f: f)(lam(M, lambda m: m))  # wrong


def a_wrong_item_in_a_list_argument() -> None:
    lam(SeqOf(INT), lambda items: items)([s])  # wrong


def a_string_added_to_a_number() -> None:
    ret(n + s)  # wrong


def a_wrong_literal_operand() -> None:
    ret(n - "a")  # wrong


def a_wrong_reflected_operand() -> None:
    ret(1 + s)  # wrong


def a_computation_as_an_operand() -> None:
    ret(ret(1) + 1)  # wrong


def a_string_negated() -> None:
    ret(-s)  # wrong


def a_number_in_a_conjunction() -> None:
    ret((n > 0) & n)  # wrong


def unlike_types_ordered() -> None:
    ret(n < s)  # wrong


def unlike_types_compared() -> None:
    if_(n == s, 1, 2)  # wrong


def a_wrong_operand_under_a_binder() -> None:
    lam(STR, lambda text: text - 1)  # wrong


def a_string_as_an_index() -> None:
    ret(numbers[s])  # wrong


def a_number_indexed() -> None:
    ret(n[0])  # wrong


def branches_of_two_types() -> None:
    if_(n > 0, n, s)  # wrong


def literal_branches_of_two_types() -> None:
    if_(n > 0, 1, "a")  # wrong


def a_value_and_a_computation_as_branches() -> None:
    if_(n > 0, ret(1), 2)  # wrong


def a_number_as_a_condition() -> None:
    if_(n, 1, 2)  # wrong


def a_result_dropped_by_when() -> None:
    when(n > 0, ret(1))  # wrong


def a_wrong_parameter_of_an_operation() -> None:
    log(1)  # wrong


def a_wrong_state() -> None:
    cell.put(s)  # wrong


def a_wrong_payload() -> None:
    failed.raise_(1)  # wrong


def a_string_as_a_probability() -> None:
    flip(s)  # wrong


def a_number_as_a_constraint() -> None:
    condition(n)  # wrong


def a_handler_of_another_type() -> None:
    failed.catch(ret(1), lambda why: ret(why))  # wrong


def alternatives_of_two_types() -> None:
    or_[M](ret(1), ret(s))  # wrong


def a_value_type_before_a_linear_arrow() -> None:
    Lin(INT, M)  # wrong


def a_pure_function_type_after_a_linear_arrow() -> None:
    Lin(M, Fn(INT, INT))  # wrong


def a_linear_arrow_as_a_computation_type() -> None:
    Lin(Lin(M, M), M)  # wrong


def a_linear_variable_of_a_value_type() -> None:
    llam(INT, lambda i: ret(i))  # wrong


def a_let_whose_body_is_a_value() -> None:
    let(ret(1), lambda i: i + 1)  # wrong


def a_let_of_a_value() -> None:
    let(n, lambda i: ret(i))  # wrong


def recursion_at_a_value_type() -> None:
    fix(INT, lambda i: i)  # wrong


def a_choice_at_a_value_type() -> None:
    ret(or_[INT])  # wrong


def a_computation_taken_at_a_value_type() -> None:
    ret(ret(1)[INT])  # wrong


def a_product_of_algebras_at_a_value_type() -> None:
    computation.Product(INT, M)  # wrong


def a_python_value_for_a_type() -> None:
    Bang(1)  # wrong


def a_literal_at_another_type() -> None:
    lit("a", INT)  # wrong


def a_prim_of_another_arity() -> None:
    prim(lambda a, b: a, INT, returns=INT)  # wrong


def a_prim_with_another_result() -> None:
    run(prim(str, INT, returns=INT)(1))  # wrong


def a_wrong_python_argument() -> None:
    run(increment)("a")  # wrong


def something_else_for_a_monad() -> None:
    run(ret(1), [])  # wrong


def the_length_of_a_number() -> None:
    length(n)  # wrong


def an_item_of_another_type() -> None:
    contains(numbers, s)  # wrong


def a_string_as_a_bound() -> None:
    range_(s)  # wrong


def a_wrong_body_of_map() -> None:
    map_(numbers, lambda i: i + s)  # wrong


def a_step_that_changes_type() -> None:
    fold(numbers, n, lambda _, __: s)  # wrong


def a_loop_body_that_is_a_value() -> None:
    for_each(numbers, lambda i: i)  # wrong


def a_tuple_for_a_product() -> None:
    value.fst(lit((n, s), TupleOf(INT, STR)))  # wrong


def cases_of_two_types() -> None:
    value.case(value.inl(n, STR), lambda i: i, lambda text: text)  # wrong


def an_element_of_another_type() -> None:
    data.cons(s, data.nil(INT))  # wrong


def a_value_run_as_a_statement() -> None:
    @do
    def block() -> Do[None]:
        yield from n  # wrong


def a_yield_without_from() -> None:
    @do
    def block() -> Do[None]:
        yield ret(1)  # wrong


def a_result_used_at_another_type() -> None:
    @do
    def block() -> Do[None]:
        count = yield from cell.get
        yield from log(count)  # wrong


def a_wrong_recursive_call() -> None:
    @rec(INT, returns=INT)
    def loop(self: Term[Fn[int, Bang[int]]], i: Term[int]) -> Term[Bang[int]]:
        return self(s)  # wrong


def a_polymorphic_body_that_looks_inside() -> None:
    @polymorphic
    def double(X: Type[A]) -> Term[Fn[A, A]]:
        return lam(X, lambda x: x + x)  # wrong


def a_value_variable_as_a_computation_type() -> None:
    @polymorphic
    def same(X: Type[A]) -> Term[None]:
        Lin(X, X)  # wrong
        return lit(None)


def a_value_type_for_a_computation_variable() -> None:
    @polymorphic
    def same(X: Type[C]) -> Term[Lin[C, C]]:
        return llam(X, lambda m: m)

    ret(same[INT])  # wrong


def an_instance_used_at_another_type() -> None:
    @polymorphic
    def identity(X: Type[A]) -> Term[Fn[A, A]]:
        return lam(X, lambda x: x)

    identity[INT](s)  # wrong
