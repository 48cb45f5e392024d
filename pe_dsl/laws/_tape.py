"""Choices that are made at random and recorded, so that they can be replayed and made smaller.

Refuting a subtle law takes thousands of independent programs of a hundred choices each, and a
draw from Hypothesis costs more than running such a program. So Hypothesis counts the examples,
and draws and shrinks the values of users' strategies, while the shape of a program is chosen here.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import Any, TypeAlias, TypeVar

from hypothesis import strategies as st

from pe_dsl.strategies._choices import Choices
from pe_dsl.strategies._hints import NO_HINTS, Hints

T = TypeVar("T")

Pool: TypeAlias = Callable[[st.SearchStrategy[Any] | type], list[Any]]
"""The few values of a strategy, or instances of a class, that an example has."""


@dataclass(slots=True)
class TapePart:
    """The choices that made one part of an example, and the parts inside it."""

    choices: list[int] = field(default_factory=list)
    parts: list[TapePart] = field(default_factory=list)

    def weight(self) -> tuple[int, int]:
        """How many choices were made, and how far they are from the simplest."""
        count, total = len(self.choices), sum(self.choices)
        for part in self.parts:
            more, higher = part.weight()
            count, total = count + more, total + higher
        return count, total

    def simpler(self) -> Iterator[TapePart]:
        """Simpler parts to try in place of this one, with the greatest simplification first."""
        choices, parts = self.choices, self.parts
        if not self.weight()[1]:
            return
        yield TapePart()
        yield from parts
        yield from (inner for part in parts for inner in part.parts)
        for place, part in enumerate(parts):
            before, after = parts[:place], parts[place + 1 :]
            yield TapePart(choices, before + after)
            yield from (TapePart(choices, [*before, other, *after]) for other in part.simpler())
        for place, choice in enumerate(choices):
            earlier, later = choices[:place], choices[place + 1 :]
            for lower in sorted({*range(7), choice // 2, choice - 1}):
                if 0 <= lower < choice:
                    yield TapePart([*earlier, lower, *later], parts)
            if later:
                yield TapePart(earlier + later, parts)


_NOTHING = TapePart()


class Tape(Choices):
    """Makes choices at random, or replays a script, and records them.

    When a script runs out, each further choice is 0, the simplest.
    """

    def __init__(self, source: Random | TapePart, pool: Pool, hints: Hints = NO_HINTS) -> None:
        self.hints = hints
        self._random = source.random if isinstance(source, Random) else None
        self._script = source if isinstance(source, TapePart) else _NOTHING
        self._pool = pool
        self.record = self._current = TapePart()
        self.has_drawn = False

    def below(self, bound: int) -> int:
        if bound <= 1:
            return 0
        made = self._current.choices
        if self._random is not None:
            choice = int(self._random() * bound)
        else:
            script = self._script.choices
            choice = min(script[len(made)], bound - 1) if len(made) < len(script) else 0
        made.append(choice)
        return choice

    def grouped(self, build: Callable[[], T]) -> T:
        return self.reserved()(build)

    def reserved(self) -> Callable[[Callable[[], T]], T]:
        """Reserves a part for choices that are made later, as when a random function is called.

        The result runs a function with its choices recorded in that part.
        """
        place, scripts = len(self._current.parts), self._script.parts
        part, script = TapePart(), scripts[place] if place < len(scripts) else _NOTHING
        self._current.parts.append(part)

        def inside(build: Callable[[], T]) -> T:
            outer = self._current, self._script
            self._current, self._script = part, script
            try:
                return build()
            finally:
                self._current, self._script = outer

        return inside

    def latest(self) -> tuple[int, ...]:
        """The choices of the present part so far, without those of the parts inside it."""
        return tuple(self._current.choices)

    @property
    def is_random(self) -> bool:
        return self._random is not None

    def unrecorded(self, bound: int) -> int:
        """A random choice that is not recorded, as it only saves work. A replay gets -1."""
        return -1 if self._random is None else int(self._random() * bound)

    def repeat(self, choices: Sequence[int]) -> None:
        """Record the choices of an earlier part, as if they had been made again."""
        self._current.choices += choices

    def draw(self, source: st.SearchStrategy[T] | type[T]) -> T:
        self.has_drawn = True
        return self.among(self._pool(source))  # type: ignore[no-any-return]
