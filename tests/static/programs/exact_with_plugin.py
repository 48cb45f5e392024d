"""What mypy infers with the plugin alone."""

from fractions import Fraction
from typing import Literal, TypeAlias, TypeVar, assert_type

from pe_dsl import (
    INT,
    STR,
    Bang,
    Bound,
    CBound,
    CForall,
    CLam,
    Computation,
    Fn,
    Forall,
    Lam,
    Lin,
    SeqOf,
    Term,
    TupleOf,
    Type,
    fold,
    if_,
    lam,
    let,
    lit,
    llam,
    map_,
    polymorphic,
    ret,
    run,
)
from pe_dsl.effects import Error, State, Writer, control, or_, scoped_operation
from pe_dsl.encodings import computation, data, value
from pe_dsl.monads import DistMonad, ExceptionMonad, ListMonad, Ok, Raised, StateMonad, WriterMonad

A = TypeVar("A")
C = TypeVar("C", bound=Computation)
X0: TypeAlias = Bound[Literal[0]]
X1: TypeAlias = Bound[Literal[1]]
C0: TypeAlias = CBound[Literal[0]]
Identity: TypeAlias = Forall[Fn[X0, X0]]

n = lit(1)
identity = Lam(lambda X: lam(X, lambda x: x))


def inline_binders_have_quantified_types() -> None:
    assert_type(identity, Term[Identity])
    assert_type(Forall(lambda Y: Fn(Y, Y)), Identity)
    assert_type(CLam(lambda X: llam(X, lambda m: m)), Term[CForall[Lin[C0, C0]]])
    first = Lam(lambda X: Lam(lambda Y: lam(X, lambda x: lam(Y, lambda _: x))))
    assert_type(first, Term[Forall[Forall[Fn[X1, Fn[X0, X1]]]]])
    assert_type(first[INT], Term[Forall[Fn[int, Fn[X0, int]]]])
    assert_type(first[INT, Bang(STR)], Term[Fn[int, Fn[Bang[str], int]]])


def type_application_captures_nothing() -> None:
    f = Lam(lambda X: Lam(lambda Y: lam(X, lambda x: x)))
    again = Lam(lambda Y: Lam(lambda Z: lam(Y, lambda y: f[Y][Z](y))))
    assert_type(again, Term[Forall[Forall[Fn[X1, X1]]]])


def a_parameter_may_be_polymorphic() -> None:
    both = lam(Forall(lambda X: Fn(X, X)), lambda f: (f[INT](1), f[STR]("a")))
    assert_type(both, Term[Fn[Identity, tuple[int, str]]])
    assert_type(both(identity[identity.type](identity)), Term[tuple[int, str]])


def bang_agrees_with_its_definition() -> None:
    assert_type(CForall(lambda X: Fn(Fn(INT, X), X)), Bang[int])
    assert_type(CLam(lambda X: lam(Fn(INT, X), lambda p: p(1))), Term[Bang[int]])
    assert_type(ret(1), Term[CForall[Fn[Fn[int, C0], C0]]])
    unit = Lam(lambda B: lam(B, lambda b: CLam(lambda X: lam(Fn(B, X), lambda p: p(b)))))
    assert_type(unit, Term[Forall[Fn[X0, Bang[X0]]]])
    assert_type(CForall(lambda X: Fn(Fn(X, X), X)), CForall[Fn[Fn[C0, C0], C0]])


def named_definitions_have_quantified_types() -> None:
    @polymorphic
    def constant(X: Type[A], Y: Type[C]) -> Term[Fn[A, Lin[C, C]]]:
        return lam(X, lambda _: llam(Y, lambda m: m))

    def body(X: Type[A]) -> Term[Forall[Fn[A, A]]]:
        return Lam(lambda _: lam(X, lambda x: x))

    assert_type(constant, Term[Forall[CForall[Fn[X1, Lin[C0, C0]]]]])
    assert_type(constant[INT][Bang(INT)], Term[Fn[int, Lin[Bang[int], Bang[int]]]])
    assert_type(Lam(body), Term[Forall[Forall[Fn[X1, X1]]]])


def library_constants_have_quantified_types() -> None:
    assert_type(or_.type, Type[CForall[Fn[C0, Fn[C0, C0]]]])
    assert_type(control.type, Type[CForall[Lin[Fn[Lin[C0, CForall[C0]], CForall[C0]], C0]]])
    assert_type(Error("e", STR).raise_("a")[Bang(INT)], Term[Bang[int]])
    within = scoped_operation("within", lambda X: Fn(INT, Bang(X), Bang(X)))
    assert_type(within[STR](1, ret("a")), Term[Bang[str]])


def every_literal_shows_its_type() -> None:
    assert_type(lam(INT, lambda _: 0), Term[Fn[int, int]])
    assert_type(ret((n, "a", [n, 2])), Term[Bang[tuple[int, str, tuple[int, ...]]]])
    assert_type(map_([n, 2], lambda i: (i, None)), Term[tuple[tuple[int, None], ...]])
    assert_type(fold([1], (n, 0), lambda pair, i: (i, pair[0])), Term[tuple[int, int]])
    assert_type(if_(n > 0, (n, 1), (1, n)), Term[tuple[int, int]])
    left, _ = lit((n, n))
    assert_type(left, Term[int])


def lambdas_among_several_arguments_are_inferred() -> None:
    apply = lam(Fn(INT, STR, INT), lambda f: lam(INT, lambda i: f(i, "a")))
    apply(lambda i, text: if_(assert_type(text, Term[str]) == "a", i, 0), 1)


def recursive_and_existential_types_are_opened() -> None:
    Rose = value.Mu(lambda X: TupleOf(INT, SeqOf(X)))
    leaf = value.roll((1, []), Rose)
    assert_type(value.unroll(leaf)[1][0], Term[value.Mu[tuple[int, tuple[X0, ...]]]])
    assert_type(value.fold(leaf, lambda layer: layer[1][0], returns=STR), Term[str])
    Shown = value.Exists(lambda X: TupleOf(X, Fn(X, INT)))
    package = value.pack((n, lam(INT, lambda i: i)), Shown)
    assert_type(value.unpack(package, lambda X, parts: parts[1](parts[0])), Term[int])
    Ticks = computation.Nu(lambda X: Bang(X))
    ticks = computation.unfold(ret(0), lambda m: m[Bang(Bang(INT))](lambda i: ret(ret(i))), Ticks)
    assert_type(computation.observe(ticks), Term[Bang[computation.Nu[Bang[C0]]]])


def abbreviations_are_expanded() -> None:
    assert_type(value.inr(value.One, n), Term[data.Option[int]])
    assert_type(value.snd(value.observe(data.cycle([1]))), Term[data.Stream[int]])
    assert_type(Lam(lambda X: data.nil(X)), Term[Forall[data.List[X0]]])


def a_stack_of_monads_has_exact_values() -> None:
    cell, log = State(INT), Writer(STR)
    assert_type(run(ret("a"), StateMonad(cell, over=ListMonad()))(0), list[tuple[str, int]])
    stack = ExceptionMonad(over=WriterMonad(log, over=DistMonad()))
    assert_type(run(ret(1), stack), dict[tuple[Ok[int] | Raised, tuple[str, ...]], Fraction])


def a_loop_variable_may_be_captured_by_a_default() -> None:
    for step in range(3):
        assert_type(let(ret(n), lambda i, by=step: ret(i > 0)), Term[Bang[bool]])


def an_annotation_gives_a_lambda_its_parameter() -> None:
    assert_type(lam(float, lambda x: lam(bool, lambda _: x)), Term[Fn[float, Fn[bool, float]]])
