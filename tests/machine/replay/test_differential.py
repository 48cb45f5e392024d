"""Copying, replay and a fresh run of CPython for each path all give the same results.

For a longer search: `python -m tests.machine.replay.test_differential COUNT [FIRST_SEED]`.
"""

import itertools
import linecache
import sys
import types
from collections import Counter

import pytest

from pe_dsl import interpret, operation, program, run
from pe_dsl._heap import classes, flat
from pe_dsl._heap.layouts import Layout
from pe_dsl._machine.replay.holdings import Holdings
from pe_dsl.concurrent import gather, simulate, sleep
from pe_dsl.effects import score, uniform
from pe_dsl.handlers import provide
from pe_dsl.monads import IOMonad, ListMonad, sample
from tests.machine.replay import generator
from tests.machine.replay.kinds import IN_ORDER, KINDS, MERGING, by_choice

_files = itertools.count()


class Shown:
    """A result, which is looked at only when all the paths have ended."""

    def __init__(self, *parts):
        self.parts = parts

    def __repr__(self):
        return repr(self.parts)


def loaded(text, names):
    file = f"<forks {next(_files)}>"
    linecache.cache[file] = len(text), None, text.splitlines(True), file
    exec(compile(text, file, "exec"), names)
    return names


PRELUDE = types.ModuleType("prelude_of_forks")
sys.modules[PRELUDE.__name__] = PRELUDE
loaded(generator.PRELUDE, vars(PRELUDE))

HELPERS = """
@program
async def roll(sides: int) -> int:
    return await pick(range(sides))

@program
async def charged() -> None:
    await charge(await roll(2))
"""


@operation
async def charge(cents: int) -> None: ...


@operation
async def say(n: int) -> None: ...


@program
async def unsaid(n: int) -> None:
    pass


def main_of(source, **names):
    names = {**vars(PRELUDE), "Shown": Shown, "program": program, "charge": charge, **names}
    return loaded(HELPERS + source, {"provide": provide, "say": unsaid, **names})["main"]


def expected(source):
    """The result of each path, from CPython; and how many times `say` is awaited in the tree."""
    fakes, results, said, pending = [], [], set(), [()]

    @types.coroutine
    def pick(options):
        return options[(yield len(options))]

    async def providing(body, _, fake):
        fakes.append(fake)
        return await body

    async def charging(cents):
        fakes.pop()(cents)

    async def saying(_):
        said.add((*given[:asked], None, sys._getframe(1).f_lineno))

    own = {"pick": pick, "provide": providing, "charge": charging, "say": saying}
    main = main_of(source, program=lambda function: function, **own)
    while pending:
        given, asked, running = pending.pop(), 0, main()
        try:
            width = running.send(None)
            for asked, answer in enumerate(given, 1):  # noqa: B007
                width = running.send(answer)
        except StopIteration as done:
            results.append(repr(done.value))
        else:
            pending += [(*given, answer) for answer in reversed(range(width))]
            running.close()
    return results, len(said)


def agrees(engine, kind, seed, may_replay):
    source = generator.source(seed, may_replay, is_in_order=kind in IN_ORDER)
    wanted, _ = expected(source)
    pick, results_of = KINDS[kind]
    found = [*map(repr, results_of(engine, main_of(source, pick=pick)()))]
    tally = set if kind in MERGING else Counter
    assert tally(found) == tally(wanted), source


def never_copy(monkeypatch):
    def not_flat(*_):
        raise flat.NotFlat

    monkeypatch.setattr(flat.FlatWalker, "copier", not_flat)
    monkeypatch.setattr(Holdings, "obstacle", lambda self: next(iter(self.graph.values()), None))


def seeds(kind, count):
    first = 1000 * [*KINDS].index(kind)
    return range(first, first + count)


@pytest.mark.parametrize("kind", KINDS)
def test_objects_on_the_list_are_copied_and_right(kind, replays):
    for seed in seeds(kind, 5):
        agrees(run, kind, seed, may_replay=False)
    assert replays == []


@pytest.mark.parametrize("kind", KINDS)
def test_replay_alone_gives_what_copying_does(kind, replays, monkeypatch):
    never_copy(monkeypatch)
    for seed in seeds(kind, 5):
        agrees(run, kind, seed, may_replay=False)
    assert replays or kind in MERGING


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_any_object_is_right(engine, kind):
    for seed in seeds(kind, 1 if engine is interpret else 4):
        agrees(engine, kind, 500 + seed, may_replay=True)


@pytest.mark.parametrize(("make", "change", "show"), generator.OBJECTS + generator.REPLAYED)
def test_each_kind_of_object_goes_its_own_way(make, change, show, replays):
    assert_right(make, change, show)
    assert bool(replays) == ((make, change, show) in generator.REPLAYED)


@pytest.mark.parametrize("items", ["[N]", "[N, 5]", "[N, 5, 6]", "[[N], [5]]"])
def test_a_cycle_is_right_in_its_first_round_and_after_it(items):
    assert_right(f"itertools.cycle({items})", "N % 2 and next(X)", "[next(X) for _ in range(4)]")


@pytest.mark.parametrize(("make", "change", "show"), generator.EITHER)
def test_an_object_that_may_go_either_way_is_right(make, change, show):
    assert_right(make, change, show)


def assert_right(make, change, show):
    source = f"""
@program
async def main():
    N = 1
    X = {make}
    for _ in range(2):
        N += await roll(2)
        {change}
    return Shown({show})
"""
    found = run(main_of(source, pick=by_choice)(), ListMonad())
    assert [*map(repr, found)] == expected(source)[0]


def test_a_class_that_is_wrongly_put_on_the_list_is_caught(monkeypatch):
    cls = PRELUDE.queue.SimpleQueue
    monkeypatch.setitem(classes._EXACT, cls, Layout(lambda _: (), lambda *_: cls()))
    with pytest.raises(AssertionError):
        assert_right("queue.SimpleQueue()", "X.put(N)", "X.qsize()")


@pytest.mark.parametrize("kind", ["solutions", "twice"])
def test_no_operation_is_performed_twice(engine, kind):
    for seed in range(2 if engine is interpret else 5):
        source, said = generator.source(seed, True).replace("n = n +", "await say(n); n = n +"), []
        pick, results_of = KINDS[kind]
        main = main_of(source, pick=pick, say=say)
        found = results_of(lambda m: engine(m, IOMonad(say=said.append))(), main())
        assert ([*map(repr, found)], len(said)) == expected(source), source


@program
async def weighed(options):
    choice = await uniform(options)
    await score(9 if choice is options[0] else 1)  # so that particles are copied
    return choice


def test_a_particle_is_some_fresh_run():
    for seed in range(8):
        source = generator.source(seed, True, is_in_order=False)
        found = sample(main_of(source, pick=weighed)(), 40, seed=seed)
        assert {*map(repr, found)} <= {*expected(source)[0]}, source


@program
async def in_some_order(options):
    """The option whose task ends first."""
    order = []

    async def task(place):
        await sleep(0)
        order.append(place)

    await gather(task(0), task(1))
    return options[order[0]]


def test_a_schedule_is_some_fresh_run():
    for seed in range(3):
        source = generator.source(seed, True, is_in_order=False)
        found = run(simulate(main_of(source, pick=in_some_order)()), ListMonad())
        assert {*map(repr, found)} == {*expected(source)[0]}, source


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int([*sys.argv, 0][2])
    for seed in range(first, first + count):
        for kind in KINDS:
            agrees(run, kind, seed, may_replay=seed % 3 > 0)
    print(f"{count} programs agree under {len(KINDS)} kinds of fork")
