"""Effect handlers: give an operation a meaning for one part of a program."""

from pe_dsl.handlers._choice import solutions
from pe_dsl.handlers._errors import attempt
from pe_dsl.handlers._handle import handle, on, provide
from pe_dsl.handlers._reader import with_reader
from pe_dsl.handlers._state import with_state
from pe_dsl.handlers._writer import collect

__all__ = [
    "attempt",
    "collect",
    "handle",
    "on",
    "provide",
    "solutions",
    "with_reader",
    "with_state",
]
