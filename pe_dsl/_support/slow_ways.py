"""Tells the user why a run goes a slower way than it might, and what to do about it.

The library takes a fast way only where it can show that the way is right. Whoever decides against
a fast way makes a `Reason`. A reason that is known before the run is kept by the compiler's plan,
and `explain` prints it. A reason that shows only while running goes to the run's `SlowWays`, which
logs it.
"""

from __future__ import annotations

import sys
from typing import NamedTuple

from pe_dsl._support.source import Site

OFTEN = 10_000
"""How many times a run meets a reason before it warns. A slower way costs some tens of
microseconds each time, so this is about where a person begins to notice the delay."""


class Reason(NamedTuple):
    """Why a slower way is taken. `cause` and `cure` are whole sentences, in the user's terms.

    `site` is the user's line that causes it, or `None` if the cause is the monad or the whole term.
    """

    site: Site | None
    cause: str
    cure: str

    def __str__(self) -> str:
        lines = [self.site.quote()] if self.site else []
        return "\n".join([*lines, self.cause, self.cure])

    @property
    def identity(self) -> tuple[str, int, str]:
        """Equal for two reasons that have the same line and the same cause."""
        site = self.site
        return (site.file, site.line, self.cause) if site else ("", 0, self.cause)


class SlowWays:
    """Counts the reasons that one run meets. Make one for each run.

    Each reason is logged on the logger `pe_dsl`: at the level `INFO` when the run first meets it,
    and as a warning when the run has met it `OFTEN` times.
    """

    __slots__ = ("_counts",)

    def __init__(self) -> None:
        self._counts: dict[tuple[str, int, str], int] = {}

    def meet(self, reason: Reason, times: int = 1) -> None:
        """Record that the run has gone a slower way for this reason, so many more times."""
        identity = reason.identity
        before = self._counts.get(identity, 0)
        after = self._counts[identity] = before + times
        if before < OFTEN <= after:
            _log(f"This run has gone a slower way {after:,} times.", reason, is_warning=True)
        elif before == 0 and "logging" in sys.modules:  # else nobody has asked for `INFO`
            _log("This run goes a slower way.", reason, is_warning=False)


def _log(headline: str, reason: Reason, is_warning: bool) -> None:
    import logging  # not at the top, since importing it would slow down `import pe_dsl`

    level = logging.WARNING if is_warning else logging.INFO
    logging.getLogger("pe_dsl").log(level, "%s\n  %s", headline, str(reason).replace("\n", "\n  "))
