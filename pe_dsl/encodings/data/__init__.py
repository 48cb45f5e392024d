"""Booleans, naturals, options, lists and streams, made from Figure 2.

They are ordinary sums, μ and ν, so `case`, `fold`, `unroll` and `observe` of
`pe_dsl.encodings.value` take them apart.
"""

from pe_dsl.encodings.data._inductive import (
    List,
    Nat,
    cons,
    from_int,
    from_seq,
    nil,
    succ,
    to_int,
    to_seq,
    zero,
)
from pe_dsl.encodings.data._streams import Stream, cycle, head, iterate, tail, take
from pe_dsl.encodings.data._sums import (
    Boolean,
    Option,
    false,
    from_bool,
    nothing,
    or_else,
    some,
    to_bool,
    true,
)

__all__ = [
    "Boolean",
    "List",
    "Nat",
    "Option",
    "Stream",
    "cons",
    "cycle",
    "false",
    "from_bool",
    "from_int",
    "from_seq",
    "head",
    "iterate",
    "nil",
    "nothing",
    "or_else",
    "some",
    "succ",
    "tail",
    "take",
    "to_bool",
    "to_int",
    "to_seq",
    "true",
    "zero",
]
