"""Call-by-push-value programs that every checker refuses, and so does the library."""

from pe_dsl.cbpv import (
    INT,
    STR,
    F,
    Fn,
    U,
    case,
    force,
    fst,
    if_,
    inl,
    lam,
    lit,
    pair,
    ret,
    source,
    stack,
    to,
)

one = lit(1)
m = ret(one)
f = lam(INT, lambda x: ret(pair(x, lit("a"))))
k = stack(Fn(INT, F(INT)), lambda h: h(one))
g = source.lam(INT, lambda x: source.pair(x, source.lit("a")))


def a_computation_returned() -> None:
    ret(m)  # wrong


def a_computation_as_an_argument() -> None:
    f(m)  # wrong


def an_argument_of_another_type() -> None:
    f(lit("a"))  # wrong


def a_returner_applied() -> None:
    m(one)  # wrong


def a_value_applied() -> None:
    one(one)  # wrong


def a_number_forced() -> None:
    force(one)  # wrong


def a_function_sequenced() -> None:
    to(f, ret)  # wrong


def a_thunk_of_a_value_type() -> None:
    U(INT)  # wrong


def a_returner_of_a_computation_type() -> None:
    F(F(INT))  # wrong


def a_returner_projected() -> None:
    fst(m)  # wrong


def a_number_as_a_condition() -> None:
    if_(one, m, m)  # wrong


def branches_of_two_types() -> None:
    if_(lit(True), m, f)  # wrong


def a_function_whose_body_is_a_value() -> None:
    lam(INT, lambda x: x)  # wrong


def a_stack_on_another_type() -> None:
    k(m)  # wrong


def a_source_argument_of_another_type() -> None:
    g(source.lit("a"))  # wrong


def a_thunk_type_in_the_source() -> None:
    source.lam(U(F(INT)), lambda x: x)  # wrong


def cases_of_two_types() -> None:
    case(inl(one, STR), lambda x: ret(x), lambda y: ret(y))  # wrong
