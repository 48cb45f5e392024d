"""A short call compiles nothing and links nothing, and still sees the monad as it now is."""

import copy
import gc
import pickle
import weakref
from unittest import mock

import pytest

from pe_dsl import INT, STR, Lam, PETypeError, SeqOf, lam, length, let, operation, ret, run
from pe_dsl._compiler import running
from pe_dsl.effects import State, choose
from pe_dsl.monads import IOMonad, ListMonad, SetMonad, StateMonad

price = operation("price", STR, returns=INT)


def total():
    return lam(STR, lambda sku: lam(INT, lambda n: let(price(sku), lambda p: ret(p * n))))


def test_a_call_with_new_arguments_is_neither_compiled_nor_linked_again(monkeypatch):
    function, world = total(), IOMonad(price=len)
    assert run(function("tea", 2), world)() == 6
    monkeypatch.delattr(running, "link")
    assert run(function("milk", 3), world)() == 12
    assert run(function("milk"), world)(5)() == run(function, world)("milk", 5)() == 20


def test_another_monad_of_the_same_kind_compiles_nothing(monkeypatch):
    function = total()
    run(function("tea", 2), IOMonad(price=len))
    monkeypatch.delattr("pe_dsl._compiler.linking.cache.compile_term")
    assert run(function("7", 2), IOMonad(price=int))() == 14


def test_a_polymorphic_function_is_compiled_once_for_all_data(monkeypatch):
    size = Lam(lambda X: lam(SeqOf(X), lambda xs: ret(length(xs))))
    assert run(size[INT]([1, 2])) == 2
    monkeypatch.delattr("pe_dsl._compiler.linking.cache.compile_term")
    assert run(size[STR](["a"])) == 1


def test_a_pure_function_is_compiled_once(monkeypatch):
    double = lam(INT, lambda n: n * 2)
    assert run(double(1)) == 2
    monkeypatch.delattr("pe_dsl._compiler.linking.cache.compile_term")
    assert run(double(4)) == 8


def test_arguments_are_still_checked_and_counted():
    function = run(total(), IOMonad(price=len))
    with pytest.raises(PETypeError, match=r"argument 2 of .* must be of type `Int`"):
        function("tea", True)
    with pytest.raises(PETypeError, match=r"of type `Int → !Int` is given 2 arguments"):
        function("tea")(1, 2)


@pytest.mark.parametrize("where", ["instance", "class"])
@pytest.mark.parametrize("kind", [SetMonad, ListMonad])
@pytest.mark.parametrize("layered", [False, True])
def test_a_patched_method_is_obeyed_and_then_forgotten(where, kind, layered):
    term, base = let(choose([1, 2]), lambda x: ret(x * 10)), kind()
    monad = StateMonad(State(INT), over=base) if layered else base

    def results():
        value = run(term, monad)
        return {x for x, _ in value(0)} if layered else set(value)

    assert results() == {10, 20}

    def patch(options):
        return seven if list(options) == [1, 2] else type(seven)(options)

    seven, target, patch = (
        base.unit(7),
        base if where == "instance" else kind,
        mock.Mock(wraps=patch),
    )
    with mock.patch.object(target, "choose", patch):
        assert results() == {70}
    assert results() == {10, 20}


def test_a_patched_layer_is_obeyed():
    cell = State(INT)
    monad, term = StateMonad(cell), ret(1)
    assert run(term, monad)(0) == (1, 0)
    monad.unit = lambda x: lambda s: (x, s + 1)
    assert run(term, monad)(0) == (1, 1)


def test_a_replaced_function_of_the_real_world_is_called():
    term, world = price("tea"), IOMonad(price=len)
    assert run(term, world)() == 3
    world.price = lambda sku: 9
    assert run(term, world)() == 9


def test_a_monad_that_has_been_used_still_pickles_and_copies():
    world, term = IOMonad(price=len), price("tea")
    run(term, world)
    twin = copy.copy(world)
    twin.price = lambda sku: 9
    assert [run(term, m)() for m in (pickle.loads(pickle.dumps(world)), twin, world)] == [3, 9, 3]


def test_a_term_does_not_keep_its_monad_alive():
    function, world = total(), IOMonad(price=len)
    run(function, world)
    watched = weakref.ref(world)
    del world
    gc.collect()
    assert watched() is None
