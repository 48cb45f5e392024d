"""What becomes of clean-ups and scoped operations under a handler."""

import pytest

from pe_dsl import (
    BOOL,
    INT,
    UNIT,
    Bang,
    Fn,
    ModelError,
    SeqOf,
    for_each,
    if_,
    let,
    ret,
    when,
)
from pe_dsl.effects import (
    State,
    bracket,
    choose,
    scoped_operation,
)
from pe_dsl.handlers import (
    handle,
    on,
    provide,
    with_state,
)
from pe_dsl.monads import (
    IOMonad,
    ListMonad,
    WriterMonad,
)
from tests.compiler.models import Logging, say, tick
from tests.handlers.kit import answering, ask, cell, emit, listed, log, oops, really, then, toss


class TestCleanUps:
    def held(self, body):
        return bracket(say(1), lambda _: body, lambda _: say(2))

    def test_run_after_a_clause_that_does_not_resume(self, engine):
        term = handle(self.held(ask), on(ask, lambda _: then(say(9), ret(0))))
        assert really(engine, term) == (0, [1, 9, 2])

    def test_run_once_if_it_resumes(self, engine):
        term = handle(
            self.held(ask), on(ask, lambda resume: let(resume(3), lambda r: then(say(9), ret(r))))
        )
        assert really(engine, term) == (3, [1, 2, 9])

    def test_run_if_the_clause_raises(self, engine):
        term = oops.catch(
            handle(self.held(ask), on(ask, lambda _: oops.raise_(9))),
            lambda n: then(say(n), ret(0)),
        )
        assert really(engine, term) == (0, [1, 2, 9])

    @pytest.mark.parametrize(("keeps", "events"), [(True, [1, 9, 2]), (False, [1, 2, 9])])
    def test_wait_just_if_resume_is_stored(self, engine, keeps, events):
        later = State(Bang(INT))
        clause = on(
            ask,
            lambda resume: let(tick, lambda n: then(when(n == 1, later.put(resume(5))), ret(0))),
        )
        whole = then(handle(self.held(ask), clause), say(9), let(later.get, lambda m: m))
        (result, _), seen = really(
            engine, with_state(whole, later, ret(-1)), tick=lambda: int(keeps)
        )
        assert (result, seen) == (5 if keeps else -1, events)

    def test_run_under_the_handlers_that_were_around_them(self, engine):
        body = bracket(ret(0), lambda _: toss, lambda _: let(ask, say))
        term = handle(handle(body, answering(7)), on(toss, lambda _: ret(False)))
        assert really(engine, term) == (False, [7])

    def test_refuse_a_second_resumption(self, engine):
        seen = []
        with pytest.raises(ModelError, match="resumes into a `bracket`"):
            engine(listed(self.held(toss)), IOMonad(say=seen.append))()
        assert seen == [1, 2]

    def test_run_for_each_resumption_that_makes_its_own(self, engine):
        assert really(engine, listed(let(toss, lambda b: self.held(ret(b))))) == (
            (True, False),
            [1, 2, 1, 2],
        )

    def test_run_on_each_path_of_a_monad_that_forks(self, engine):
        body = bracket(ret(0), lambda _: ask, lambda _: log.tell(2))
        term = handle(
            body,
            on(ask, lambda resume: let(choose([1, 0]), lambda n: if_(n == 1, resume(n), ret(-1)))),
        )
        assert engine(term, WriterMonad(log, over=ListMonad())) == [(1, (2,)), (-1, (2,))]


twice = scoped_operation("twice", lambda X: Fn(Bang(X), Bang(X)))


class Twice(Logging):
    def twice(self, scope):
        return self.bind(self.say(8), lambda _: scope())


def framing(seen):
    def frame(scope):
        seen.append(8)
        return scope()

    return frame


@pytest.fixture(params=["io", "own"])
def scoping(request, engine):
    """The result and the events of a term with a user's scoped operation in it."""

    def outcome(term):
        if request.param == "own":
            result, events = engine(term, Twice())
            return result, list(events)
        seen = []
        return engine(term, IOMonad(say=seen.append, twice=framing(seen)))(), seen

    return outcome


class TestAUsersScopedOperation:
    def test_is_entered_once_around_a_clause_that_resumes_last(self, scoping):
        assert scoping(with_state(twice[INT](then(cell.put(4), cell.get)), cell, 0)) == (
            (4, 4),
            [8],
        )

    def test_is_entered_once_around_a_clause_that_goes_on_after_resuming(self, scoping):
        clause = on(emit, lambda x, resume: let(resume(None), lambda r: then(say(x), ret(r + x))))
        body = let(twice[UNIT](for_each([1, 2], emit)), lambda _: then(say(0), ret(0)))
        assert scoping(handle(body, clause)) == (3, [8, 0, 2, 1])

    def test_is_left_by_a_clause_that_does_not_resume(self, scoping):
        term = handle(then(twice[INT](ask), say(0), ret(0)), on(ask, lambda _: ret(5)))
        assert scoping(term) == (5, [8])

    def test_refuses_a_second_resumption(self, scoping):
        with pytest.raises(ModelError, match="resumes into a scoped operation"):
            scoping(listed(twice[BOOL](toss)))

    def test_may_have_a_whole_search_inside_it(self, scoping):
        assert scoping(twice[SeqOf(BOOL)](listed(toss))) == ((True, False), [8])


def test_a_fake_keeps_its_count_through_a_retry(engine):
    def retry(scope):
        try:
            return scope()
        except Exception:
            return scope()

    def flaky():
        n = yield from cell.get
        yield from cell.put(n + 1)
        yield from when(n == 0, oops.raise_(n))
        return n

    term = with_state(provide(twice[INT](ask), ask, flaky), cell, 0)
    assert engine(term, IOMonad(twice=retry))() == (1, 2)
