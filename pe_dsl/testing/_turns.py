"""The options for the next turn, as `explore` numbers them."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from pe_dsl._machine.simulator.schedules import TaskName
from pe_dsl._machine.simulator.switching import Options


class Turns:
    """The scheduler's options, with the default first.

    The default is what asyncio would do if operations took no time: a task goes on through an
    operation or a free lock, and otherwise whatever has waited longest is next. A failure then
    shrinks to the few moments at which an operation must be slow.
    """

    __slots__ = ("_default", "_line_of", "_options")

    def __init__(
        self, options: Options, must_yield: bool, line_of: Callable[[TaskName], Hashable]
    ) -> None:
        self._options, self._line_of = options, line_of
        self._default = 0 if must_yield else options.going_on or 0

    def place(self, option: int) -> int:
        """The place of an option in the scheduler's own order."""
        return option - (option <= self._default) if option else self._default

    def task(self, option: int) -> TaskName | None:
        """The task that an option gives the turn to, or `None` for a callback."""
        return self._options.task(self.place(option))

    def number(self, option: int) -> int | None:
        """The number of that task, which is the same in each run."""
        return None if (task := self.task(option)) is None else task.number

    def line(self, option: int) -> Hashable:
        """A value that is equal for two options if their tasks wait at the same line."""
        return (task := self.task(option)) and self._line_of(task)

    @property
    def callback(self) -> int:
        """The option that lets asyncio's queue move on, or the default if there is none."""
        place = len(self._options.ready)
        return 0 if self._options.callback is None else place + (place < self._default)

    @property
    def newest(self) -> int:
        """The option of the task that paused last."""
        return 0 if self._default else max(len(self._options.ready) - 1, 0)
