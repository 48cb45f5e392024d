import sys

import pytest

from pe_dsl import INT, UNIT, Bang, DepthError, ModelError, let, operation, rec, ret, run, when
from pe_dsl.display import to_text
from pe_dsl.effects import Error, State, choose, fail, flip, weighted
from pe_dsl.monads import Done, FreeMonad, Handler, Request
from tests.effects.checks import both_engines, then

FREE = FreeMonad()
emit, read = operation("emit", INT, returns=UNIT), operation("read", returns=INT)
oops = Error("oops", INT)


@rec(INT, returns=UNIT)
def count_down(self, n):
    return when(n != 0, then(emit(n), self(n - 1)))


class Total(Handler):
    def emit(self, n, resume):
        return n + resume(None)


@both_engines
def test_request_may_be_resumed_many_times(engine):
    cell = State(INT)
    request = engine(let(cell.get, lambda n: ret(n + 1)), FREE).step()
    assert (request.name, request.arguments, request.effect) == ("get", (), cell)
    assert [request.resume(n).step() for n in (1, 2)] == [Done(2), Done(3)]


@both_engines
def test_endless_tree_unfolds_on_demand(engine):
    tree, seen = engine(count_down(-1), FREE), []
    for _ in range(3):
        match tree.step():
            case Request("emit", (n,), resume):
                seen.append(n)
                tree = resume(None)
    assert seen == [-1, -2, -3]


def test_resumed_tree_may_be_bound_again():
    tree = run(read, FREE)
    for digit in "ab":
        tree = FREE.bind(tree, lambda x, digit=digit: FREE.unit(f"{x}{digit}"))
    longer = FREE.bind(tree.step().resume(1), lambda x: FREE.unit(x + "c"))
    assert longer.step() == Done("1abc")


@both_engines
def test_handler_is_an_algebra_and_may_handle_scopes(engine):
    class Maybe(Handler):
        def read(self, resume):
            return resume(4)

        def raise_oops(self, payload, resume):
            return "raised", payload

        def catch(self, body, handler, resume):
            tag, value = self.extend(body(), lambda x: ("ok", x))
            return resume(value) if tag == "ok" else self.extend(handler(value), resume)

    program = oops.catch(let(read, lambda n: oops.raise_(n)[Bang(INT)]), lambda n: ret(n + 1))
    assert engine(program, FREE, at=Maybe())(lambda x: ("ok", x)) == ("ok", 5)


def test_handler_goes_deeper_than_the_recursion_limit():
    limit = sys.getrecursionlimit()
    assert Total().extend(run(count_down(2000), FREE), lambda _: 0) == 2000 * 2001 // 2
    assert sys.getrecursionlimit() == limit


def test_handler_that_is_too_deep_points_to_step(monkeypatch):
    monkeypatch.setattr("pe_dsl._models.limits._MOST_GRANTED", 0)
    with pytest.raises(DepthError, match=r"Tree\.step"):
        Total().extend(run(count_down(-1), FREE), lambda _: 0)


def test_faulty_handler_is_reported():
    class Forgetful(Handler):
        def read(self): ...
        def get(self, resume):
            return resume(0)

    for program, message in [
        (emit(1), "has no method `emit`"),
        (read, "one for `resume`"),
        (then(State(INT).get, State(INT).get), "would share the method `get`"),
    ]:
        with pytest.raises(ModelError, match=message):
            Forgetful().extend(run(program, FREE), str)
    with pytest.raises(ModelError, match="a `Tree`"):
        Forgetful().extend([1], str)


@both_engines
@pytest.mark.parametrize(
    ("program", "drawing"),
    [
        (then(emit(1), fail[Bang(INT)]), ["emit(1)", "└─ fail()"]),
        (read, ["read()", "└─ ⋮"]),
        (oops.catch(read, ret), ["catch_oops(…, …)", "└─ ⋮"]),
        (flip(0.5), ["flip(Fraction(1, 2))", "├─ True ↦ !True", "└─ False ↦ !False"]),
        (weighted({"a": 1}), ["weighted((('a', Fraction(1, 1)),))", "└─ 'a' ↦ !'a'"]),
        (
            let(choose([0, 1]), lambda n: ret(1 // n)),
            ["choose((0, 1))", "├─ 0 ↦ raises ZeroDivisionError", "└─ 1 ↦ !1"],
        ),
    ],
    ids=range(6),
)
def test_tree_draws_the_branches_that_it_can_know(engine, program, drawing):
    assert to_text(engine(program, FREE)).splitlines() == drawing
