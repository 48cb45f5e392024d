"""What a handler means. Each test runs in the interpreter, compiled away, and on the machine."""

import asyncio
from types import SimpleNamespace

import pytest

from pe_dsl import (
    BOOL,
    INT,
    STR,
    Bang,
    CLam,
    Fn,
    PETypeError,
    SeqOf,
    fold,
    for_each,
    if_,
    lam,
    length,
    let,
    lit,
    operation,
    prim,
    ret,
    traverse,
    when,
)
from pe_dsl.effects import (
    Error,
    choose,
    fail,
    flip,
    or_,
)
from pe_dsl.handlers import (
    attempt,
    collect,
    handle,
    on,
    provide,
    with_reader,
    with_state,
)
from pe_dsl.monads import (
    AsyncMonad,
    ContMonad,
    DistMonad,
    ExceptionMonad,
    FreeMonad,
    IOMonad,
    ListMonad,
    Ok,
    Raised,
    ReaderMonad,
    StateMonad,
    WriterMonad,
)
from tests.compiler.models import Counting, Logging, say, tick
from tests.handlers.kit import (
    answering,
    ask,
    cell,
    emit,
    listed,
    log,
    oops,
    really,
    then,
    toss,
    width,
)


def test_a_clause_may_resume_and_then_go_on(engine):
    clause = on(emit, lambda x, resume: let(resume(None), lambda rest: ret([x] + rest)))  # noqa: RUF005
    term = handle(for_each([1, 2, 3], emit), clause, on_return=lambda _: ret(lit([], SeqOf(INT))))
    assert (term.type, engine(term)) == (Bang(SeqOf(INT)), (1, 2, 3))


def test_an_operation_goes_to_the_nearest_handler_and_at_last_to_the_monad(engine):
    inner = let(handle(ask, answering(1)), lambda a: let(ask, lambda b: ret((a, b))))
    term = let(handle(inner, answering(2)), lambda pair: let(ask, lambda c: ret((pair, c))))
    assert engine(term, IOMonad(ask=lambda: 3))() == ((1, 2), 3)


def test_the_nearest_handler_is_that_at_run_time(engine):
    made_inside = handle(ret(ask), answering(1))
    assert engine(let(made_inside, lambda m: handle(m, answering(2)))) == 2


def test_a_clause_runs_outside_its_handler_and_all_between(engine):
    asking = on(emit, lambda _, resume: let(ask, lambda n: then(say(n), resume(None))))
    term = handle(handle(handle(emit(0), answering(1)), asking, answering(2)), answering(3))
    assert really(engine, term) == (None, [3])


@pytest.mark.parametrize("monad", [ExceptionMonad(), ExceptionMonad(over=ListMonad())])
def test_a_catch_in_between_does_not_catch_for_the_clause(engine, monad):
    body = oops.catch(ask, lambda _: ret(-1))
    term = handle(body, on(ask, lambda resume: let(oops.raise_(7)[Bang(INT)], resume)))
    assert engine(term, monad) in (Raised(oops, 7), [Raised(oops, 7)])


def test_resume_puts_back_a_catch_and_a_local(engine):
    body = width.local(5, oops.catch(then(emit(0), let(width.ask, oops.raise_)[Bang(INT)]), ret))
    clause = on(
        emit,
        lambda _, resume: let(width.ask, lambda w: let(resume(None), lambda r: ret(10 * w + r))),
    )
    assert engine(handle(body, clause), ReaderMonad(width, over=ExceptionMonad()))(1) == Ok(15)


def test_an_outer_state_is_shared_by_the_resumptions_and_an_inner_one_is_not(engine):
    count = then(toss, let(cell.get, lambda n: cell.put(n + 1)), cell.get)
    assert engine(with_state(listed(count), cell, 0)) == ((1, 2), 2)
    assert engine(listed(count), StateMonad(cell))(0) == ((1, 2), 2)
    assert engine(listed(with_state(count, cell, 0))) == ((1, 1), (1, 1))


@pytest.mark.parametrize(
    ("monad", "observe", "expected"),
    [
        (Logging(), lambda m: m, ((1, 0), (1, 0))),
        (FreeMonad(), lambda m: m.step().resume(None).step().arguments, (0,)),
        (AsyncMonad(say=lambda _: asyncio.sleep(0)), lambda m: asyncio.run(m()), (1, 0)),
    ],
)
def test_the_monads_effects_are_shared_in_order(engine, monad, observe, expected):
    body = let(toss, lambda b: then(say(if_(b, 1, 0)), ret(if_(b, 1, 0))))
    assert observe(engine(listed(body), monad)) == expected


def test_resume_may_be_returned_and_called_under_other_handlers(engine):
    Later = Bang(INT)
    body = then(emit(0), ask)
    paused = handle(
        body,
        on(emit, lambda _, resume: ret(let(resume(None), lambda m: m))),
        on_return=lambda n: ret(ret(n)),
    )
    assert paused.type == Bang(Later)
    term = let(
        handle(paused, answering(1)),
        lambda m: let(
            handle(m, answering(2)), lambda a: let(handle(m, answering(3)), lambda b: ret((a, b)))
        ),
    )
    assert engine(term) == (2, 3)


def test_the_answer_may_be_a_function(engine):
    adding = on(emit, lambda x, resume: lambda total: resume(None, total + x))
    term = handle(for_each([1, 2, 3], emit), adding, on_return=lambda _: lam(INT, ret))
    assert engine(term)(10) == 16


def test_the_answer_may_be_of_any_computation_type(engine):
    class Total:
        def extend(self, m, f):
            return sum(map(f, m))

    def either(X):
        clause = on(toss, lambda resume: or_[X](resume(True), resume(False)))
        return lam(Fn(BOOL, X), lambda k: handle(toss, clause, on_return=k))

    assert engine(CLam(either), ListMonad(), at=Total())(lambda b: 10 if b else 1) == 11
    assert engine(CLam(either)[Bang(BOOL)](ret), ListMonad()) == [True, False]


def test_the_clause_of_a_polymorphic_operation_is_polymorphic(engine):
    body = let(choose([1, 2]), lambda n: let(choose(["a", "b"]), lambda s: ret((n, s))))
    assert engine(handle(body, on(choose, lambda xs, resume: resume(xs[-1])))) == (2, "b")


def test_the_librarys_operations_may_be_handled(engine):
    body = let(flip(0.25), lambda b: if_(b, fail, oops.raise_(3)[Bang(INT)]))
    clauses = on(flip, lambda p, resume: resume(p > 0.5)), on(fail, lambda _: ret(0))
    assert engine(handle(body, *clauses, on(oops.raise_, lambda n, _: ret(-n)))) == -3


def test_the_clause_for_an_error_with_no_payload_needs_no_parameter_for_it(engine):
    plain = Error("plain")
    for clause in (lambda resume: ret(1), lambda payload, resume: ret(1)):
        assert engine(handle(plain.raise_[Bang(INT)], on(plain.raise_, clause))) == 1


def test_a_clause_may_be_a_term(engine):
    clause = lam(Fn(INT, Bang(INT)), lambda resume: resume(4))
    assert engine(handle(ask, on(ask, clause))) == 4


def test_a_handler_runs_inside_a_choice_of_the_monads(engine):
    body = let(flip(0.5), lambda b: when(b, cell.put(1)))
    assert engine(with_state(body, cell, 0), DistMonad()) == {(None, 0): 0.5, (None, 1): 0.5}


def test_an_error_that_the_real_world_raises_goes_to_a_handler(engine):
    def refuse():
        raise KeyError

    world = IOMonad(tick=refuse, errors={KeyError: (oops, lambda _: 4)})
    assert engine(attempt(tick, oops), world)() == Raised(oops, 4)


def test_a_handler_that_takes_nothing_changes_nothing(engine):
    risky = oops.catch(then(cell.put(1), oops.raise_(0)[Bang(INT)]), lambda _: cell.get)
    for term in risky, handle(risky, answering(0)):
        assert engine(term, StateMonad(cell, over=ExceptionMonad()))(0) == Ok((0, 0))


def test_a_jump_keeps_the_state_of_a_handler_around_it(engine):
    from pe_dsl.effects import call_cc

    body = call_cc(INT, lambda escape: then(cell.put(5), escape(1)[Bang(INT)]))
    assert engine(with_state(body, cell, 0), ContMonad())(lambda x: x) == (1, 5)


class TestProvide:
    price = operation("price", STR, returns=INT)

    @pytest.mark.parametrize(
        "function",
        [
            lambda s: length(s),
            lambda s: ret(length(s)),
            lam(STR, length),
            prim(len, STR, returns=INT),
        ],
    )
    def test_takes_any_kind_of_function(self, engine, function):
        assert engine(provide(self.price("tea"), self.price, function)) == 3

    def test_takes_a_computation_for_an_operation_with_no_parameters(self, engine):
        assert engine(provide(then(ask, ask), ask, tick), Counting())(0) == (1, 2)

    def test_a_plain_function_is_called_on_the_values(self, engine):
        asked, table = [], {"tea": 3, "jam": 4}

        def noting(sku):
            asked.append(sku)
            return 0 if sku is None else table[sku]

        both = let(self.price("tea"), lambda a: let(self.price("jam"), lambda b: ret(a + b)))
        for function in (table.get, lambda sku: table[sku], noting):
            assert engine(provide(both, self.price, function)) == 7
        assert asked == ["tea", "jam"]
        names = {"price": self.price, "rows": {"tea": SimpleNamespace(price=3)}}
        by_attribute = eval("lambda sku: rows[sku].price", names)
        assert engine(provide(self.price("tea"), self.price, by_attribute)) == 3
        with pytest.raises(PETypeError, match="must be of type `Int`, but is 'TEA'"):
            engine(provide(both, self.price, str.upper))

    def test_may_pass_on_to_the_operation_that_it_stands_in_for(self, engine):
        term = provide(self.price("tea"), self.price, lambda s: self.price(s + s))
        assert engine(term, IOMonad(price=len))() == 6


def test_traverse_gives_each_result_on_each_path(engine):
    assert engine(traverse([1, 2], lambda x: choose([x, -x])), ListMonad()) == [
        (1, 2),
        (1, -2),
        (-1, 2),
        (-1, -2),
    ]
    assert really(engine, traverse("ab", lambda c: then(say(length(c)), ret(c + c)))) == (
        ("aa", "bb"),
        [1, 1],
    )


def test_fold_takes_a_step_with_effects(engine):
    def step(total, x):
        yield from say(total)
        return total + x

    assert really(engine, fold([1, 2, 3], 0, step)) == (6, [0, 1, 3])
    assert engine(fold([1, 2], 0, lambda total, x: choose([total + x, 0])), ListMonad()) == [
        3,
        0,
        2,
        0,
    ]


def test_collect_keeps_its_entries_from_the_outside(engine):
    term = then(
        log.tell(1),
        let(collect(then(log.tell(2), ret("in")), log), lambda pair: then(log.tell(3), ret(pair))),
    )
    assert engine(term, WriterMonad(log)) == (("in", (2,)), (1, 3))


def test_catch_and_local_need_no_monad_under_a_handler(engine):
    body = oops.catch(
        width.local(2, let(width.ask, oops.raise_)[Bang(INT)]),
        lambda n: let(width.ask, lambda w: ret(n + w)),
    )
    assert engine(attempt(with_reader(body, width, 10), oops)) == Ok(12)
