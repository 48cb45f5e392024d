"""A choice between tasks copies the simulation, with the objects that its tasks hold."""

import dataclasses

import pytest

from pe_dsl import program, run
from pe_dsl._heap.classes import layout_of
from pe_dsl._machine.simulator.schedules import Schedule
from pe_dsl.concurrent import Lock, gather, now, simulate, sleep
from pe_dsl.monads import ListMonad

door = Lock()


@program
async def note(log: list, name: str) -> None:
    log.append((name, await now))


@program
async def visit(log: list, name: str, seconds: float) -> list:
    own = [name]
    await sleep(seconds)
    await door.holding(note(log, name))
    own.append(len(log))
    return own


@program
async def visits(limit: int | None, is_replayed: bool):
    log, held = [], (x for x in "ab") if is_replayed else None
    tasks = [visit(log, "a", 0), visit(log, "b", 0), visit(log, "c", 1)]
    results = await gather(*tasks, limit=limit)
    return log, results, [*(held or "ab")]


@pytest.mark.parametrize("limit", [None, 2])
def test_a_copied_simulation_has_the_results_of_a_replayed_one(limit, replays):
    copied = run(simulate(visits(limit, False)), ListMonad())
    assert len(copied) > 1 and not replays
    assert run(simulate(visits(limit, True)), ListMonad()) == copied and replays


def test_the_layout_of_a_schedule_has_each_of_its_fields():
    def sample(field):
        if field.default_factory is dataclasses.MISSING:
            return field.name
        items = {field.name: None} if field.name == "due" else {field.name: 1, field.name * 2: 2}
        return field.default_factory(items)

    schedule = Schedule(*map(sample, dataclasses.fields(Schedule)))
    layout = layout_of(schedule)
    assert layout.make(layout.label(schedule), layout.parts(schedule)) == schedule
