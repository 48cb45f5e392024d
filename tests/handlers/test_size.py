"""Handlers at sizes where anything quadratic would not finish."""

from pe_dsl import INT, UNIT, for_each, if_, lam, let, operation, range_, rec, ret, run
from pe_dsl.handlers import handle, on

emit, ask = operation("emit", INT, returns=UNIT), operation("ask", returns=INT)


def waiting_clauses():
    adding = on(emit, lambda x, resume: let(resume(None), lambda rest: ret(x + rest)))
    return lam(INT, lambda n: handle(for_each(range_(n), emit), adding, on_return=lambda _: ret(0)))


def one_more():
    return on(ask, lambda resume: let(ask, lambda n: resume(n + 1)))


def nested_at_run_time():
    @rec(INT, returns=INT)
    def nest(self, n):
        return if_(n == 0, ask, handle(self(n - 1), one_more()))

    return lam(INT, lambda n: handle(nest(n), on(ask, lambda resume: resume(0))))


def nested_in_the_term(n):
    term = ask
    for _ in range(n):
        term = handle(term, one_more())
    return handle(term, on(ask, lambda resume: resume(0)))


def test_a_million_clauses_may_wait_for_their_resumptions():
    assert run(waiting_clauses())(1_000_000) == sum(range(1_000_000))


def test_many_may_wait_on_the_machine(on_the_machine):
    assert run(waiting_clauses())(50_000) == sum(range(50_000))


def test_ten_thousand_handlers_may_be_nested_at_run_time():
    assert run(nested_at_run_time())(10_000) == 10_000


def test_a_thousand_may_be_nested_in_the_term():
    assert run(nested_in_the_term(1000)) == 1000
