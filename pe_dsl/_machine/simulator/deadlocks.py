"""The report of a simulation in which every task waits."""

from __future__ import annotations

from collections.abc import Iterator

from pe_dsl._machine.simulator.schedules import Schedule
from pe_dsl._machine.simulator.task_lines import standstill
from pe_dsl._machine.simulator.virtual_loop import SimulatedTask, VirtualLoop
from pe_dsl._support.source import Site
from pe_dsl.concurrent import DeadlockError


def deadlock(schedule: Schedule) -> DeadlockError:
    """The error that gives each line at which some task waits, and what it waits for."""
    lines = sorted({(site.file, site.line, why, site.quote()) for site, why in _waits(schedule)})
    advice = ["Take locks in one order everywhere, and never one that is already held."]
    if schedule.loop is not None:
        advice.append(
            "A queue, an event or a future needs some task that is still able to feed it."
        )
        advice += [
            f"{task.get_name()} has ended with {error!r}, and nothing has awaited it."
            for task, error in schedule.loop.unnoticed_failures()
        ]
    waits = [f"{quote}\n    {why}" for _, _, why, quote in lines]
    return DeadlockError(
        "\n  ".join(["every task is waiting, and none can ever go on", *waits, *advice])
    )


def _waits(schedule: Schedule) -> Iterator[tuple[Site, str]]:
    for site in schedule.blocked.values():
        if isinstance(site, Site):
            yield site, "sleeps for ever"
    for lock, (holder, *others) in schedule.claims.items():
        yield from [(site, f"waits for {lock!r}, taken at {holder.site}") for _, site in others]
    loop: VirtualLoop | None = schedule.loop
    for task in [] if loop is None else loop.tasks.values():
        site, function = standstill(task.stack)
        if site is not None and function is not None:
            yield site, f"waits in `{function}`"
        elif site is not None:
            is_task = isinstance(task.awaited, SimulatedTask)
            yield site, "waits for a task" if is_task else "waits for a future"
