"""What every checker infers for effects, monads and encodings, with the plugin or without it."""

from fractions import Fraction
from typing import assert_type

from pe_dsl import (
    INT,
    STR,
    Bang,
    Do,
    Fn,
    Lin,
    Term,
    do,
    if_,
    length,
    let,
    linear,
    lit,
    ret,
    run,
    when,
)
from pe_dsl.effects import (
    Error,
    Reader,
    State,
    Writer,
    arms,
    bracket,
    call_cc,
    choose,
    fail,
    flip,
    or_,
    score,
    uniform,
    weighted,
)
from pe_dsl.encodings import computation, data, value
from pe_dsl.equality import normalize
from pe_dsl.monads import (
    IO,
    DistMonad,
    ExceptionMonad,
    IOMonad,
    ListMonad,
    Ok,
    Raised,
    ReaderMonad,
    SearchMonad,
    SetMonad,
    StateMonad,
    WriterMonad,
    sample,
)

n, s = lit(1), lit("a")
cell: State[int] = State(INT)
failed: Error[str] = Error("failed", STR)
setting, log, missing = Reader(STR), Writer(STR), Error("missing")


def choices_have_the_type_of_their_options() -> None:
    assert_type(choose(["a", "b"]), Term[Bang[str]])
    assert_type(choose([n, n]), Term[Bang[int]])
    assert_type(uniform(range(6)), Term[Bang[int]])
    assert_type(weighted({"a": 1, "b": 2}), Term[Bang[str]])
    assert_type(flip(0.5), Term[Bang[bool]])


def polymorphic_constants_instantiate_exactly() -> None:
    assert_type(or_[Bang(INT)], Term[Fn[Bang[int], Fn[Bang[int], Bang[int]]]])
    assert_type(fail[Fn(INT, Bang(STR))], Term[Fn[int, Bang[str]]])
    assert_type(missing.raise_[Bang(INT)], Term[Bang[int]])
    assert_type(missing.handle[INT](arms(ret(1), ret(2))), Term[Bang[int]])


def what_never_returns_takes_the_type_of_the_other_branch() -> None:
    assert_type(if_(n > 0, fail, ret(1)), Term[Bang[int]])
    assert_type(if_(n > 0, ret(s), failed.raise_("no")), Term[Bang[str]])


def a_function_term_stands_for_a_body() -> None:
    assert_type(let(cell.get, cell.put), Term[Bang[None]])


def effects_know_their_types() -> None:
    @do
    def program() -> Do[Term[int]]:
        count = yield from cell.get
        yield from when(count < 0, fail)
        yield from when(count > 9, failed.raise_("too many"))
        yield from log.tell((yield from setting.ask))
        return assert_type(count, Term[int])

    assert_type(setting.local("b", program), Term[Bang[int]])
    assert_type(failed.catch(program, lambda why: ret(length(why))), Term[Bang[int]])
    assert_type(missing.catch(missing.raise_, lambda _: ret(s)), Term[Bang[str]])
    assert_type(bracket(cell.get, lambda i: ret(i > 0), lambda i: cell.put(i)), Term[Bang[bool]])
    assert_type(call_cc(INT, lambda escape: escape(1)), Term[Bang[int]])


def run_gives_the_values_of_each_monad() -> None:
    assert_type(run(ret(1), ListMonad()), list[int])
    assert_type(run(ret(s), SetMonad()), frozenset[str])
    assert_type(run(flip(0.5), DistMonad()), dict[bool, Fraction])
    assert_type(sample(flip(0.5), 10), dict[bool, float])
    assert_type(next(run(ret(s), SearchMonad())), str)
    assert_type(run(score(0.5), DistMonad(tolerance=0.1)), dict[None, Fraction])
    assert_type(run(ret(1), IOMonad()), IO[int])
    assert_type(run(ret(s), StateMonad(cell))(0), tuple[str, int])
    assert_type(run(ret(1), ReaderMonad(setting))("a"), int)
    assert_type(run(ret(1), WriterMonad(log)), tuple[int, tuple[str, ...]])
    assert_type(run(ret(1), ExceptionMonad()), Ok[int] | Raised)


def a_subclass_of_a_transformer_keeps_its_methods() -> None:
    class Named(StateMonad[int]):
        def name(self) -> str:
            return "counter"

    assert_type(Named(cell, over=ListMonad()).name(), str)


def encodings_have_their_parts() -> None:
    assert_type(value.snd(value.pair(n, s)), Term[str])
    assert_type(value.case(value.inl(n, STR), lambda i: i + 1, lambda t: length(t)), Term[int])
    assert_type(value.case(data.some(s), lambda _: s, lambda text: text + "!"), Term[str])
    assert_type(computation.fst(computation.pair(ret(n), ret(s))), Term[Bang[int]])
    assert_type(data.to_seq(data.cons(n, data.nil(INT))), Term[tuple[int, ...]])
    assert_type(data.head(data.iterate(0, lambda i: i + 1)), Term[int])
    assert_type(data.or_else(data.nothing(STR), "a"), Term[str])


def the_commutative_arrow_is_a_computation_type() -> None:
    arrow = linear.Lin(Bang(INT), Bang(INT))
    assert_type(
        Lin(arrow, arrow), Lin[linear.Lin[Bang[int], Bang[int]], linear.Lin[Bang[int], Bang[int]]]
    )
    swapped = linear.let_tensor(linear.tensor(ret(n), ret(s)), lambda a, b: linear.tensor(b, a))
    assert_type(swapped, Term[linear.Tensor[Bang[str], Bang[int]]])


def a_normal_form_has_the_same_type() -> None:
    assert_type(normalize(ret(n)), Term[Bang[int]])
