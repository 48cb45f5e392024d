"""What a handler costs: around a loop, where it reaches nothing, and as the work grows."""

from functools import partial

from pe_dsl import INT, UNIT, for_each, if_, lam, let, operation, range_, rec, ret, run
from pe_dsl.handlers import handle, on, provide
from tests import workloads
from tests.benchmarks.timing import ratio, report, timed
from tests.handlers import test_size as large

emit, tick = operation("emit", INT, returns=UNIT), operation("tick", returns=UNIT)


@rec(INT, INT, returns=UNIT)
def emit_up_to(self, i, n):
    return if_(i < n, let(emit(i), lambda _: self(i + 1, n)), ret(None))


def plain_for(n):
    total = 0
    for i in range(n):
        total += i
    return total


def plain_while(n):
    i = total = 0
    while i < n:
        total += i
        i += 1
    return total


def around_a_loop():
    print("A handler that resumes last, around a loop, over plain Python (at most 1.3)")
    here = lam(INT, lambda n: workloads.summing(for_each(range_(n), emit), emit))
    elsewhere = lam(INT, lambda n: workloads.summing(emit_up_to(0, n), emit))
    report("the loop is inside the handler", ratio(run(here), plain_for, 3_000_000), 1.3)
    report("the loop is defined elsewhere", ratio(run(elsewhere), plain_while, 3_000_000), 1.3)

    @rec(INT, INT, returns=UNIT)
    def nested(self, depth, n):
        inner = handle(self(depth - 1, n), on(tick, lambda resume: let(tick, resume)))
        return if_(depth == 0, let(tick, lambda _: emit_up_to(0, n)), inner)

    found = lam(INT, lambda n: workloads.summing(provide(nested(2, n), tick, None), emit))
    report("the handler is found at run time", ratio(run(found), plain_while, 1_000_000))


def out_of_reach():
    print("fibonacci inside a handler that it cannot reach, over fibonacci alone (at most 1.05)")
    fibonacci = workloads.fibonacci()

    def inside(clause):
        def body(n):
            return let(fibonacci(n), lambda result: let(tick, lambda _: ret(result)))

        return lam(INT, lambda n: handle(body(n), on(tick, clause)))

    twice = inside(lambda resume: let(resume(None), lambda _: resume(None)))

    @rec(INT, INT, returns=INT)
    def nested(self, depth, n):
        passing = on(tick, lambda resume: let(tick, resume))
        return if_(
            depth == 0, let(tick, lambda _: fibonacci(n)), handle(self(depth - 1, n), passing)
        )

    last = on(tick, lambda resume: resume(None))
    for name, term in {
        "its clause resumes last": inside(lambda resume: resume(None)),
        "its clause resumes twice": twice,
        "it is found at run time": lam(INT, lambda n: handle(nested(2, n), last)),
    }.items():
        report(name, ratio(run(term), run(fibonacci), 28), 1.05)


def growth():
    print("Time over that at a tenth of the size (at most 15)")
    waiting, nesting = run(large.waiting_clauses()), run(large.nested_at_run_time())
    for name, work, size, answer in (
        ("clauses that wait for `resume`", waiting, 1_000_000, sum(range(1_000_000))),
        ("handlers nested at run time", nesting, 10_000, 10_000),
        ("handlers nested in the term", lambda n: run(large.nested_in_the_term(n)), 10_000, 10_000),
    ):
        small, _ = timed(partial(work, size // 10))
        time, result = timed(partial(work, size))
        assert result == answer
        report(f"{size:,} {name}", time / small, 15, note=f"{time:.2f} s")


def main():
    around_a_loop()
    out_of_reach()
    growth()


if __name__ == "__main__":
    main()
