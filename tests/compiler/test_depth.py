"""No program is too deep for `run`. `tests.benchmarks.depth` has these at their full sizes."""

import os
import signal
import subprocess
import sys
import textwrap
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest

from pe_dsl import (
    INT,
    Again,
    Carrier,
    DepthError,
    Fn,
    fix,
    if_,
    interpret,
    lam,
    let,
    prim,
    rec,
    ret,
    run,
)
from pe_dsl._models import limits
from pe_dsl.effects import choose
from pe_dsl.encodings import data
from pe_dsl.monads import IOMonad, ListMonad
from tests.compiler import deep
from tests.compiler.models import BOTTOMS, Counting, Logging, say, stacks, tick

DEEP = 6000  # past the recursion limit
MODELS = [*BOTTOMS, *[*stacks(4)][::157]]


@pytest.fixture(autouse=True)
def the_recursion_limit_is_left_as_found():
    before = sys.getrecursionlimit()
    yield
    assert sys.getrecursionlimit() == before


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
@pytest.mark.parametrize("shape", deep.RECURSIONS)
def test_recursion_goes_past_pythons_limit(shape, model):
    assert deep.finishes(shape, model, DEEP)


@pytest.mark.parametrize("name", ["identity", "list", "dist", "counting"])
@pytest.mark.parametrize("shape", deep.NESTINGS)
def test_binds_nest_to_either_side(shape, name):
    [model] = [model for model in BOTTOMS if model.name == name]
    assert deep.finishes(shape, model.under("state"), 1100)


@pytest.mark.slow
def test_a_hundred_thousand_lets_of_ret_give_the_first_value(without_collections):
    m = ret(7)
    for _ in range(100_000):
        m = let(m, ret)
    assert run(m) == 7


def test_a_million_calls_may_wait():
    assert deep.finishes(deep.non_tail_calls, BOTTOMS[0], 1_000_000)


def test_a_church_list_of_a_hundred_thousand_is_folded():
    assert deep.church_sum(100_000) == 100_000 * 99_999 // 2


@pytest.mark.parametrize(
    ("shape", "name"),
    [(deep.tail_calls, name) for name in ("identity", "list", "set", "dist", "counting")]
    + [(deep.mutual_tail_calls, name) for name in ("identity", "counting")],
)
def test_tail_calls_need_no_memory(shape, name):
    [model] = [model for model in BOTTOMS if model.name == name]
    program = run(shape(deep.idle(model)), model.monad)

    def peak(n):
        tracemalloc.start()
        model.observe(program(n))
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(4000) < 2 * peak(500) + 20_000


@rec(INT, returns=INT)
def runaway(self, n):
    return let(self(n + 1), lambda r: let(say(r), lambda _: ret(r)))


@rec(INT, returns=INT)
def pure_runaway(self, n):
    return let(self(n + 1), lambda r: ret(r + 1))


@pytest.mark.parametrize(("term", "monad"), [(pure_runaway, None), (runaway, Logging())])
def test_runaway_recursion_meets_the_limit_that_was_set(term, monad):
    with pytest.raises(DepthError, match=r"more than 20,000 calls deep(.|\n)*max_depth="):
        run(term(0), monad, max_depth=20_000)


def test_recursion_within_the_limit_that_was_set_is_allowed():
    assert run(deep.non_tail_calls(ret(None)), max_depth=20_000)(20_000) == 20_000


class Continuations:
    """It never returns until the end, so nothing can unwind its frames."""

    def unit(self, x):
        return lambda k: k(x)

    def bind(self, m, f):
        return lambda k: m(lambda x: f(x)(k))

    def tick(self):
        return lambda k: k(1)


def test_a_monad_of_continuations_runs_ten_thousand_effects():
    assert run(deep.tail_calls(tick), Continuations())(10_000)(lambda x: x) == 10_000


def test_past_its_limit_such_a_monad_is_told_of_loop(monkeypatch):
    monkeypatch.setattr(limits, "_MOST_GRANTED", 10_000)
    with pytest.raises(DepthError, match=r"loop\(step, seed\)"):
        run(deep.tail_calls(tick), Continuations())(200_000)(lambda x: x)


def test_loop_lifts_that_limit():
    class Looping(Continuations):
        def loop(self, step, seed):
            def go(k):
                outcome = Again(seed)
                while isinstance(outcome, Again):
                    outcome = step(outcome.seed)(lambda x: x)
                return k(outcome)

            return go

    assert run(deep.tail_calls(tick), Looping())(100_000)(lambda x: x) == 100_000


@pytest.mark.slow
def test_a_users_algebra_may_recurse_ten_thousand_deep():
    class Sum:
        def extend(self, m, f):
            return m[0] + f(m[0])

    X = Carrier(Sum())
    down = lam(
        X,
        lambda end: fix(
            Fn(INT, X), lambda go: lambda n: if_(n == 0, end, let(choose([n]), lambda _: go(n - 1)))
        ),
    )
    assert run(down, ListMonad())(0, 10_000) == 10_000 * 10_001 // 2


def test_no_bind_can_crash_the_process():
    script = """
        from pe_dsl import DepthError, run
        from tests.compiler import deep
        from tests.compiler.models import tick

        class Through:
            def __init__(self, f): self.f = f
            def __call__(self, k): return sum(map(self.f, [k]))

        class ThroughC:
            def unit(self, x): return lambda k: k(x)
            def bind(self, m, f): return lambda k: Through(m)(Through(lambda x: f(x)(k)))
            def tick(self): return self.unit(1)

        class Endless(ThroughC):
            def bind(self, m, f): return sum(self.bind(m, f) for _ in [0])

        for monad in ThroughC(), Endless():
            for shape in deep.tail_calls, deep.non_tail_calls:
                try:
                    run(shape(tick), monad)(300_000)(lambda x: x)
                except (DepthError, RecursionError) as error:
                    print(type(error).__name__)
    """
    assert in_a_new_process(script) == (0, ["DepthError"] * 2 + ["RecursionError"] * 2)


def test_a_prims_own_endless_recursion_is_pythons_error():
    def endless(n):
        return endless(n)

    term = let(deep.tail_calls(say(0))(500), lambda n: ret(prim(endless, INT, returns=INT)(n)))
    with pytest.raises(RecursionError):
        run(term, Logging())


def room(_=None):
    """How many more frames Python allows."""

    def dive(n):
        try:
            return dive(n + 1)
        except RecursionError:
            return n

    return dive(0)


@rec(INT, returns=INT)
def down_to_a_prim(self, n):
    bottom = ret(prim(room, INT, returns=INT)(n))
    deeper = let(self(n - 1), lambda r: if_(n < 0, let(self(0), lambda _: ret(0)), ret(r + 0)))
    return if_(n == 0, bottom, let(tick, lambda _: deeper))


@pytest.mark.parametrize(
    ("engine", "depth"), [(run, 0), (run, 350), (run, 50_000), (interpret, 0), (interpret, 200)]
)
@pytest.mark.parametrize(
    ("monad", "start"),
    [
        (IOMonad(tick=int), lambda m: m()),
        (Counting(), lambda m: m(0)[0]),
        (Continuations(), lambda m: m(int)),
    ],
    ids=["io", "functions", "continuations"],
)
def test_a_prim_has_no_more_room_than_outside_and_enough(engine, depth, monad, start):
    depth = min(depth, 5000) if isinstance(monad, Continuations) else depth
    assert 150 < start(engine(down_to_a_prim(depth), monad)) <= room()


@pytest.mark.parametrize("model", BOTTOMS, ids=lambda model: model.name)
@pytest.mark.parametrize("shape", [deep.tail_calls, deep.non_tail_calls])
def test_compiled_code_leaves_the_recursion_limit_alone(shape, model, monkeypatch):
    monkeypatch.delattr(sys, "setrecursionlimit")
    assert deep.finishes(shape, model, 2000)
    monkeypatch.undo()


def test_compiled_code_makes_do_with_a_stack_that_is_nearly_full():
    program = run(down_to_a_prim, IOMonad(tick=int))

    def at_depth(frames):
        return at_depth(frames - 1) if frames else program(5000)()

    assert at_depth(room() - 250) > 50


@pytest.mark.parametrize("engine", [run, interpret])
@pytest.mark.parametrize("limit", [3000, 10_000])
def test_a_limit_that_an_operation_sets_stands(engine, limit):
    before = sys.getrecursionlimit()
    term = let(deep.non_tail_calls(ret(None))(200), lambda n: let(say(limit), lambda _: ret(n)))
    try:
        assert engine(term, IOMonad(say=sys.setrecursionlimit))() == 200
        assert sys.getrecursionlimit() == limit
    finally:
        sys.setrecursionlimit(before)


@pytest.mark.parametrize("engine", [run, interpret])
def test_the_highest_limit_is_left_as_it_is(engine):
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(2**31 - 1)
    try:
        assert engine(deep.non_tail_calls(ret(None))(200)) == 200
        assert sys.getrecursionlimit() == 2**31 - 1
    finally:
        sys.setrecursionlimit(before)


def test_interpret_goes_some_hundreds_deep_and_then_says_what_to_use():
    assert interpret(deep.non_tail_calls(ret(None))(300)) == 300
    with pytest.raises(DepthError, match="Use `run`"):
        interpret(deep.non_tail_calls(ret(None))(5000))


def in_a_new_process(script):
    root = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
    command = [sys.executable, "-c", textwrap.dedent(script)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=root)
    return done.returncode, done.stdout.split()


def test_no_prim_can_crash_the_process():
    script = """
        import threading
        from pe_dsl import INT, interpret, let, prim, ret, run
        from tests.compiler import deep

        def sorting(n):
            return sorted([1, 2], key=sorting)

        class Proxy:
            def __getattr__(self, name):
                return self.inner

        def attempt(function):
            for engine, depth in (run, 0), (run, 20_000), (interpret, 0), (interpret, 100):
                call = prim(function, INT, returns=INT)
                try:
                    engine(let(deep.non_tail_calls(ret(None))(depth), lambda n: ret(call(n))))
                except RecursionError:
                    print("refused")

        attempt(sorting)
        threading.stack_size(1 << 20)
        thread = threading.Thread(target=attempt, args=[lambda n: Proxy().anything])
        thread.start(), thread.join()
    """
    assert in_a_new_process(script) == (0, ["refused"] * 8)


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the address space")
def test_running_out_of_memory_is_an_error_that_names_the_limit():
    script = """
        import resource
        from pe_dsl import INT, PEError, for_each, lam, let, range_, rec, ret, run
        from pe_dsl.effects import choose
        from pe_dsl.monads import ListMonad

        @rec(INT, returns=INT)
        def chain(self, n):
            return let(self(n + 1), lambda r: ret(r + n))

        @rec(INT, returns=INT)
        def tree(self, n):
            return let(self(n + 1), lambda left: let(self(n + 1), lambda r: ret(r + left)))

        def wide(n):
            bits = for_each(range_(40), lambda _: choose([0, 1]))
            return let(bits, lambda _: ret(range_(n + 200)))

        programs = [run(chain, max_depth=10**9), run(tree, max_depth=10**9)]
        programs.append(run(lam(INT, wide), ListMonad()))
        with open("/proc/self/statm") as sizes:
            most = int(sizes.read().split()[0]) * resource.getpagesize() + (100 << 20)
        resource.setrlimit(resource.RLIMIT_AS, (most, most))
        for program in programs:
            try:
                program(0)
            except PEError as error:
                print(*[word for word in ("max_depth=", "limit=") if word in str(error)])
    """
    assert in_a_new_process(script) == (0, ["max_depth=", "max_depth=", "limit="])


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a timer signal")
def test_an_interrupt_stops_an_endless_loop():
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    endless = run(deep.mutual_tail_calls(ret(None)))
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
        with pytest.raises(KeyboardInterrupt):
            endless(-1)
    finally:
        signal.signal(signal.SIGVTALRM, previous)


def test_threads_build_and_run_at_the_same_time():
    together, shared = threading.Barrier(4), deep.non_tail_calls(ret(None))

    def work(n):
        together.wait()
        own = run(deep.non_tail_calls(tick), Counting())(n)(0)
        return run(shared)(n), own, run(data.to_int(data.from_int(n)))

    sizes = [8000, 9000, 10_000, 11_000]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, sizes)) == [(n, (n, n), n) for n in sizes]
