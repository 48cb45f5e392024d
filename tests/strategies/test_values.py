import enum
from decimal import Decimal

from hypothesis import find, given, settings

from pe_dsl import BOOL, FLOAT, INT, STR, Bang, Base, Fn, SeqOf, TupleOf, lam, run
from pe_dsl.effects import Error
from pe_dsl.monads import ExceptionMonad, ListMonad, WriterMonad
from pe_dsl.strategies import operations_of, types, values
from tests.laws.gallery import Lists, diary

Colour = enum.Enum("Colour", "RED GREEN")
DATA = TupleOf(INT, BOOL, FLOAT, SeqOf(STR), Base(Colour), Base(bytes))
identity = run(lam(DATA, lambda x: x))


@settings(max_examples=30)
@given(values(DATA))
def test_data_has_its_type(value):
    assert identity(value) == value


def test_a_class_unknown_to_the_library_comes_from_hypothesis():
    assert isinstance(find(values(Base(Decimal)), lambda _: True), Decimal)


def test_a_function_depends_on_its_argument_and_prints_as_a_term():
    assert repr(find(values(Fn(INT, INT)), lambda f: f(1) != f(2))) == "λx:Int. x"


def test_a_computation_is_a_value_of_the_monad():
    computations = values(Bang(INT), ListMonad(), using=operations_of(ListMonad()))
    assert len(find(computations, lambda m: len(m) > 1)) == 2


@settings(max_examples=20)
@given(types(computation=False, inhabited=False), types(computation=True, inhabited=False))
def test_types_have_the_kind_that_is_asked_for(value, computation):
    assert (value.is_computation, computation.is_computation) == (False, True)


def test_operations_that_a_stack_refuses_are_left_out():
    def has_handle(monad):
        return any(term.type == Error("oops").handle.type for term in operations_of(monad))

    assert has_handle(ExceptionMonad())
    assert not has_handle(ExceptionMonad(over=WriterMonad(diary)))
    assert operations_of(Lists()) == []
