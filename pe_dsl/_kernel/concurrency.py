"""The operations behind `pe_dsl.concurrent`. No method of a user's is ever taken for one."""

from __future__ import annotations

from pe_dsl._kernel.constants import INTRINSIC, Operation

CONCURRENT = "concurrent"
"""The `declaration` of the operations that only `AsyncMonad` and `simulate` give a meaning."""

SLEEP = Operation("sleep", 1, declaration=CONCURRENT)
"""Float → !Unit"""

NOW = Operation("now", 0, declaration=CONCURRENT)
"""!Float"""

ACQUIRE = Operation("acquire", 1, declaration=CONCURRENT)
"""Lock → !Unit"""

RELEASE = Operation("release", 1, declaration=CONCURRENT)
"""Lock → !Unit"""

GATHER = Operation("gather", 2, scopes=1, declaration=CONCURRENT)
"""Limit → (!A, !B, …) → !(A, B, …), or the same with a sequence for either tuple."""

RACE = Operation("race", 1, scopes=1, declaration=CONCURRENT)
"""Seq !A → !A"""

TIMEOUT = Operation("timeout", 2, scopes=1, declaration=CONCURRENT)
"""Float → !A → !A"""

SIMULATE = Operation("simulate", 2, scopes=2, declaration=INTRINSIC)
"""(Seq Int → !Int) → !A → !A, a handler of all the above. Its first argument makes its choices."""

SHIELD = Operation("shield", 1, scopes=1, declaration=INTRINSIC)
"""!A → !A, during which a task's cancellation waits."""

IN_TASK = Operation("in_task", 0, declaration=INTRINSIC)
"""!Bool, whether this is running in one of the tasks of a group."""

GROUPS = (GATHER, RACE, TIMEOUT)
SIMULATED = (SLEEP, NOW, ACQUIRE, RELEASE, *GROUPS)
