"""The steps of a `for`. A cursor gives an item, or `DONE`, and the cursor that comes next."""

from __future__ import annotations

from copy import copy

from pe_dsl._forms.steps import Step, step
from pe_dsl._kernel.constants import Builtin
from pe_dsl._models.cursors import DONE, advance, start


def _with_once(general: Step, once: Step) -> Step:
    own = copy(general)
    own.once = once
    return own


_ITERATOR, _NEXT = step("iter(_0)", 1), step("(next(_0, _1), _0)", 1, DONE, results=2)

IN_ANY = (
    _with_once(step("_1(_0)", 1, start), _ITERATOR),
    _with_once(step("_0.following or _1(_0)", 1, advance, results=2), _NEXT),
)
IN_RANGE = (
    _with_once(step("_0", 1), _ITERATOR),
    _with_once(step("(_0[0], _0[1:]) if _0 else (_1, _0)", 1, DONE, results=2), _NEXT),
)
"""A range is its own cursor, so two paths that are as far along it can be merged."""

IS_DONE = Builtin("is_done", 1, "{0} is {f}", DONE)
