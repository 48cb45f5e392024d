"""A small effectful λ-calculus, and Levy's two translations of it into call-by-push-value.

    A ::= base | A → A | A × A

An expression does not say when its effects happen. `by_value` and `by_name` translate it, each with
its own order of evaluation.

>>> program = let(lit(1), lambda x: x)
>>> by_value(program)
return 1 to x. return x
>>> by_name(program)
let thunk (return 1) be x. force x
"""

from pe_dsl.cbpv.source._forms import (
    algebraic,
    compute,
    fst,
    if_,
    lam,
    let,
    lit,
    pair,
    perform,
    snd,
    then,
)
from pe_dsl.cbpv.source._syntax import Expr, Fn, Pair, by_name, by_value

__all__ = [
    "Expr",
    "Fn",
    "Pair",
    "algebraic",
    "by_name",
    "by_value",
    "compute",
    "fst",
    "if_",
    "lam",
    "let",
    "lit",
    "pair",
    "perform",
    "snd",
    "then",
]
