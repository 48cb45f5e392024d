"""What a compiled clause that does not resume sends to its handler."""

from __future__ import annotations

from typing import Any


class Aborted(tuple[int, Any]):
    """The number of the place that it is for, and the operation's arguments or the answer."""

    __slots__ = ()
