"""Handlers as syntax: their errors, and how they print, pickle and derive."""

import pickle

import pytest

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    Fn,
    KindError,
    Lam,
    ModelError,
    PETypeError,
    StoupError,
    do,
    lam,
    let,
    linear,
    llam,
    operation,
    ret,
    run,
)
from pe_dsl.display import derivation
from pe_dsl.effects import (
    Error,
    Reader,
    State,
    Writer,
    arms,
    choose,
    condition,
    control,
    or_,
    scoped_operation,
)
from pe_dsl.handlers import (
    attempt,
    collect,
    handle,
    on,
    provide,
    solutions,
    with_reader,
    with_state,
)
from pe_dsl.monads import ExceptionMonad, IOMonad, SetMonad
from tests.compiler.models import Logging, say

ask, emit = operation("ask", returns=INT), operation("emit", INT, returns=UNIT)
cell, oops = State(INT, "cell"), Error("oops")
ANSWER = on(ask, lambda resume: resume(1))


def test_two_clauses_for_one_operation_are_refused_at_the_second():
    second = on(ask, lambda resume: resume(2))
    with pytest.raises(PETypeError, match=r"two clauses for `ask`\n.*second = on"):
        handle(ask, ANSWER, second)


@pytest.mark.parametrize(
    ("op", "cure"),
    [
        (ret(1), "Give what `operation` made"),
        (emit(1), "Give what `operation` made"),
        ("ask", "Give what `operation` made"),
        (oops.catch, "Give what `operation` made"),
        (scoped_operation("retry", lambda X: Fn(Bang(X), Bang(X))), "not algebraic"),
        (control, "not algebraic"),
        (or_, "made of `choose`"),
        (condition, "made of `fail`"),
        (Lam(lambda X: operation("pick", X, returns=X))[INT], r"leave out the `\[…\]`"),
    ],
)
def test_a_clause_for_what_is_no_algebraic_operation_is_refused(op, cure):
    with pytest.raises(PETypeError, match=f"needs an algebraic operation(.|\n)*{cure}"):
        on(op, lambda resume: resume(1))


@pytest.mark.parametrize(
    ("function", "problem"),
    [
        (lambda resume: resume(None), "must take 2 parameters"),
        (lambda x, y, resume: resume(None), "must take 2 parameters"),
        (lambda x, resume: ret("a"), "must have type `!Unit`, but has type `!Str`"),
        (lambda x, resume: None, "must have type `!Unit`, but is None"),
        (lam(STR, lambda s: s), "must take `Int`, `Unit → !Unit`, but has type `Str → Str`"),
    ],
)
def test_a_clause_of_the_wrong_arity_or_type_is_refused_on_its_line(function, problem):
    clause = on(emit, function)
    with pytest.raises(PETypeError, match=f"{problem}.*\n.*clause = on"):
        handle(emit(1), clause)


@pytest.mark.parametrize(
    ("build", "error", "problem"),
    [
        (
            lambda: handle(ask, on(ask, lambda resume: resume("a"))),
            PETypeError,
            "must have type `Int`",
        ),
        (lambda: handle(emit(1), on(emit, lambda _, k: k())), PETypeError, "`None`: pass that"),
        (
            lambda: handle(ask, on(oops.raise_, lambda resume: resume(None))),
            PETypeError,
            "must have type `0°`",
        ),
        (lambda: handle(1, ANSWER), PETypeError, "the body of `handle` must have a type `!B`"),
        (lambda: handle(ask, lambda x: ret(x)), PETypeError, "takes clauses"),
        (lambda: handle(ask, on_return=lambda x: x), KindError, "the body of `on_return`"),
        (lambda: on(ask, 3), PETypeError, "must be a function"),
        (lambda: provide(emit(1), emit, 3), PETypeError, "must be a function"),
        (lambda: provide(emit(1), emit, lambda: 3), PETypeError, "must take 1 parameter"),
        (lambda: provide(ask, ask, ret("a")), PETypeError, "must have type `!Int`"),
        (lambda: with_state(ask, Reader(INT), 0), PETypeError, "needs the `State`"),
        (lambda: with_state(ask, cell, "a"), PETypeError, "the initial state must have type `Int`"),
        (lambda: with_reader(ask, cell, 0), PETypeError, "needs the `Reader`"),
        (lambda: collect(Writer(INT), ask), PETypeError, "the body of `collect`"),
        (lambda: attempt(ask, KeyError), PETypeError, "needs the `Error`"),
        (
            lambda: handle(choose([1]), on(choose, lambda xs, resume: resume(1))),
            PETypeError,
            "must have type `X`",
        ),
        (lambda: llam(Bang(INT), lambda m: handle(m, ANSWER)), StoupError, "under `handle`"),
        (lambda: llam(Bang(INT), solutions), StoupError, "under `solutions`"),
    ],
)
def test_bad_input_is_named(build, error, problem):
    with pytest.raises(error, match=problem):
        build()


def test_an_operation_that_escapes_is_named_with_its_line(engine):
    @do
    def leaky():
        yield from handle(ask, ANSWER)
        yield from say(1)
        return (yield from ask)

    with pytest.raises(
        ModelError, match=r"`ask` has no handler here.*\n.*return \(yield from ask\)"
    ):
        engine(leaky, Logging())


def test_an_operation_that_no_clause_mentions_is_refused_before_any_effect(engine):
    seen = []
    term = handle(let(say(1), lambda _: let(emit(1), lambda _: ask)), ANSWER)
    with pytest.raises(ModelError, match="gives no meaning to `emit`"):
        engine(term, IOMonad(say=seen.append))()
    assert (seen, term.operations) == ([], {"say", "emit"})


def test_what_relies_on_hidden_order_is_refused_with_a_handler(engine):
    swap = linear.llam(Bang(INT), lambda m: m)
    with pytest.raises(ModelError, match=r"`pe_dsl.linear` together with a handler"):
        engine(handle(swap(ask), ANSWER), SetMonad())
    with pytest.raises(ModelError, match=r"`oops.handle` together with a handler"):
        engine(handle(oops.handle[INT](arms(ask, ask)), ANSWER), ExceptionMonad())


def test_a_handler_prints_with_its_operations():
    term = handle(cell.get, on(cell.get, lambda resume: resume(1)))
    assert repr(term) == "handle{cell.get}(cell.get)(λresume:Int → !Int. resume(1))(λx:Int. !x)"


def test_a_handler_pickles():
    body = let(choose([1, 2]), lambda n: let(cell.put(n), lambda _: ask))
    term = attempt(solutions(with_state(handle(body, ANSWER), cell, 0)), oops)
    assert run(pickle.loads(pickle.dumps(term))) == run(term)


def test_a_handler_has_a_derivation():
    assert "handle{ask} : !Int → ((Int → !Int) → !Int) → (Int → !Int) → !Int" in " ".join(
        str(derivation(handle(ask, ANSWER))).split()
    )
