"""Programs that mypy refuses with the plugin, on the marked line, and so does the library."""

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    CForall,
    CLam,
    Fn,
    Forall,
    Lam,
    Lin,
    SeqOf,
    TupleOf,
    app,
    fix,
    for_each,
    if_,
    lam,
    let,
    lit,
    llam,
    ret,
    when,
)
from pe_dsl.effects import Error, or_
from pe_dsl.encodings import computation, value

M = Bang(INT)
n = lit(1)
identity = Lam(lambda X: lam(X, lambda x: x))
same = CLam(lambda X: llam(X, lambda m: m))
plain = lam(M, lambda m: m)


def an_inline_instance_used_at_another_type() -> None:
    identity[INT]("a")  # wrong


def a_missing_type_argument() -> None:
    identity(1)  # wrong


def a_type_argument_too_many() -> None:
    ret(identity[INT, INT])  # wrong


def a_value_type_for_a_computation_variable() -> None:
    ret(same[INT])  # wrong


def a_value_type_second_in_a_list() -> None:
    ret(Lam(lambda _: same)[INT, STR])  # wrong


def a_raise_at_a_value_type() -> None:
    ret(Error("e", STR).raise_("a")[Fn(INT, INT)])  # wrong


def an_inline_body_that_looks_inside() -> None:
    Lam(lambda X: lam(X, lambda x: x + 1))  # wrong


def two_type_variables_confused() -> None:
    Lam(lambda X: Lam(lambda Y: lam(Y, lambda y: identity[X](y))))  # wrong


def a_value_variable_in_a_linear_function() -> None:
    Lam(lambda X: llam(X, lambda m: m))  # wrong


def a_value_variable_under_a_linear_arrow() -> None:
    Forall(lambda X: Lin(X, X))  # wrong


def a_choice_at_a_value_variable() -> None:
    Lam(lambda X: or_[X])  # wrong


def an_instance_for_a_polymorphic_parameter() -> None:
    lam(Forall(lambda X: Fn(X, X)), lambda f: f)(identity[INT])  # wrong


def one_quantifier_for_the_other() -> None:
    lam(CForall(lambda X: Fn(X, X)), lambda f: f)(identity)  # wrong


def a_spelled_out_bang_of_another_type() -> None:
    plain(CLam(lambda X: lam(Fn(STR, X), lambda p: p("a"))))  # wrong


def a_literal_body_of_another_type() -> None:
    lam(Fn(INT, INT), lambda f: f)(lam(INT, lambda _: "a"))  # wrong


def a_wrong_lambda_among_several_arguments() -> None:
    lam(Fn(INT, INT), lambda f: f)(lambda i: i > 0, 1)  # wrong


def a_hidden_type_that_escapes() -> None:
    package = value.pack((n, n), value.Exists(lambda X: TupleOf(X, X)))
    value.unpack(package, lambda X, pair: pair[0])  # wrong


def a_layer_of_another_type() -> None:
    value.roll(n, value.Mu(lambda X: SeqOf(X)))  # wrong


def a_hand_written_sum_of_other_types() -> None:
    Plus = CForall(lambda X: Fn(Lin(M, X), Lin(Bang(STR), X), X))
    lam(Plus, lambda s: s)(computation.inl(ret(1), M))  # wrong


def a_hand_written_sum_with_an_ordinary_arrow() -> None:
    Plus = CForall(lambda X: Fn(Fn(M, X), Lin(M, X), X))
    lam(Plus, lambda s: s)(computation.inl(ret(1), M))  # wrong


def a_hand_written_product_whose_part_is_its_own_variable() -> None:
    lam(Forall(lambda X: Fn(Fn(X, INT, X), X)), lambda p: value.fst(p))  # wrong


def a_value_type_for_a_sum_of_computations() -> None:
    ret(computation.inl(ret(1), M)[INT])  # wrong


def an_encoded_pair_given_a_function_of_other_types() -> None:
    value.pair(n, n)[INT](lam(STR, lambda _: lam(INT, lambda i: i)))  # wrong


def an_unused_linear_variable() -> None:
    llam(M, lambda m: ret(1))  # wrong


def a_linear_variable_used_twice() -> None:
    llam(M, lambda m: let(m, lambda _: m))  # wrong


def a_linear_variable_used_second() -> None:
    llam(M, lambda m: let(ret(1), lambda _: m))  # wrong


def a_linear_variable_returned() -> None:
    llam(M, lambda m: ret(m))  # wrong


def a_linear_variable_in_a_tuple() -> None:
    llam(M, lambda m: ret((m, n)))  # wrong


def a_linear_variable_in_one_branch() -> None:
    llam(M, lambda m: if_(n > 0, m, ret(1)))  # wrong


def a_linear_variable_given_to_a_plain_function() -> None:
    llam(M, lambda m: plain(m))  # wrong


def a_linear_variable_given_to_app() -> None:
    llam(M, lambda m: app(plain, same[M](m)))  # wrong


def a_linear_variable_in_another_stoup() -> None:
    llam(M, lambda m: llam(M, lambda k: let(k, lambda _: m))(ret(1)))  # wrong


def a_linear_variable_under_fix() -> None:
    llam(M, lambda m: fix(M, lambda _: m))  # wrong


def a_linear_variable_under_when() -> None:
    llam(Bang(UNIT), lambda m: when(n > 0, m))  # wrong


def a_linear_variable_in_a_loop() -> None:
    llam(M, lambda m: for_each([1, 2], lambda _: m))  # wrong


def a_linear_argument_that_drops_its_variable() -> None:
    lam(Lin(M, M), lambda f: f)(lambda m: ret(1))  # wrong


def a_fault_deep_in_a_long_lambda() -> None:
    llam(
        M,
        lambda m: let(
            m,
            lambda first: let(
                ret(first + 1),
                lambda second: let(m, lambda _: ret(second)),  # wrong
            ),
        ),
    )


def a_lambda_with_a_wrong_result() -> None:
    lam(Fn(INT, STR), lambda f: f)(lambda i: i)  # wrong


def a_term_as_the_body_of_a_binder() -> None:
    lam(INT, lam(INT, lambda i: ret(i)))  # wrong
