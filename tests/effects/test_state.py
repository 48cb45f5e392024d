import pickle

import pytest

from pe_dsl import INT, STR, Lam, ModelError, PETypeError, do, ret, run
from pe_dsl.effects import Error, Reader, State, Writer
from pe_dsl.monads import ReaderMonad, StateMonad, WriterMonad
from tests.effects.checks import both_engines, then


class Cells:
    """A user's monad whose state is a dict."""

    def unit(self, x):
        return lambda cells: (x, cells)

    def bind(self, m, f):
        return lambda cells: f((step := m(cells))[0])(step[1])

    def get(self):
        return lambda cells: (cells["any"], cells)

    def get_left(self):
        return lambda cells: (cells["left"], cells)


def both(first, second):
    @do
    def pair():
        return (yield from first), (yield from second)

    return pair


@both_engines
def test_effects_of_one_type_are_kept_apart(engine):
    a, b = State(INT), State(INT)
    program = then(a.put(5), both(a.get, b.get))
    assert engine(program, StateMonad(a, over=StateMonad(b)))(1)(2) == (((5, 2), 5), 2)
    r, s = Reader(INT), Reader(INT)
    program = s.local(5, both(r.ask, s.ask))
    assert engine(program, ReaderMonad(r, over=ReaderMonad(s)))(1)(2) == (1, 5)
    v, w = Writer(INT), Writer(INT)
    program = then(v.tell(1), w.tell(2), v.tell(3))
    assert engine(program, WriterMonad(v, over=WriterMonad(w))) == ((None, (1, 3)), (2,))


@both_engines
def test_effect_missing_from_the_stack_is_named(engine):
    with pytest.raises(ModelError, match=r"no meaning to `get` of State\(Int, 'hits'\)"):
        engine(State(INT, "hits").get, StateMonad(State(INT)))


@both_engines
def test_named_effect_has_its_own_method_in_a_users_monad(engine):
    program = both(State(INT, "left").get, State(INT, "right").get)
    assert engine(program, Cells())({"left": 1, "any": 2})[0] == (1, 2)


@both_engines
@pytest.mark.parametrize("monad", [Cells(), WriterMonad(Writer(INT), over=Cells())])
def test_two_effects_cannot_share_a_method(engine, monad):
    with pytest.raises(ModelError, match="would share the method `get`"):
        engine(both(State(INT).get, State(INT).get), monad)


@both_engines
def test_first_state_is_checked(engine):
    cell = State(INT)
    with pytest.raises(PETypeError, match="must be of type `Int`"):
        engine(cell.get, StateMonad(cell))("zero")


def test_effect_keeps_its_identity_when_pickled():
    cell, oops = State(INT), Error("oops", STR)
    program = pickle.loads(pickle.dumps(then(cell.put(1), cell.get)))
    assert run(program, StateMonad(cell))(0) == (1, 1)
    assert pickle.loads(pickle.dumps([cell, oops])) == [cell, oops] != [State(INT), oops]


@pytest.mark.parametrize(
    "build",
    [
        lambda: State(3),
        lambda: Writer(INT, name=3),
        lambda: Lam(lambda X: State(X).get),
        lambda: State(INT).put("one"),
        lambda: Reader(INT).local("one", ret(1)),
        lambda: Reader(INT).local(1, 2),
    ],
)
def test_ill_typed_declaration_or_use_is_refused(build):
    with pytest.raises(PETypeError):
        build()
