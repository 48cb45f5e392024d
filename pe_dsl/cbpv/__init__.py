"""Levy's call-by-push-value (CBPV), checked by its own rules and translated into PE (section 8).

In the translation, `F` becomes `!` and `U` is dropped. `+` and `×` are those of Figure 2, a product
of computations is the `×°` of Figure 5, and a stack is a linear function. `pe_dsl.cbpv.source` adds
call-by-value and call-by-name on top.

>>> from pe_dsl import run
>>> twice = lam(U(F(INT)), lambda t: to(force(t), lambda _: force(t)))
>>> twice.type, translate(twice).type
(U (F Int) → F Int, !Int → !Int)
>>> run(translate(twice(thunk(ret(lit(1))))))
1
"""

from pe_dsl.cbpv._computations import (
    both,
    case,
    fix,
    force,
    fst,
    if_,
    lam,
    let,
    ret,
    snd,
    split,
    stack,
    to,
)
from pe_dsl.cbpv._operations import algebraic, perform
from pe_dsl.cbpv._phrases import Computation, Stack, Value, translate
from pe_dsl.cbpv._types import (
    BOOL,
    INT,
    STR,
    UNIT,
    Base,
    ComputationType,
    F,
    Fn,
    Product,
    Sum,
    U,
    ValueType,
    With,
)
from pe_dsl.cbpv._values import compute, inl, inr, lit, pair, thunk

__all__ = [
    "BOOL",
    "INT",
    "STR",
    "UNIT",
    "Base",
    "Computation",
    "ComputationType",
    "F",
    "Fn",
    "Product",
    "Stack",
    "Sum",
    "U",
    "Value",
    "ValueType",
    "With",
    "algebraic",
    "both",
    "case",
    "compute",
    "fix",
    "force",
    "fst",
    "if_",
    "inl",
    "inr",
    "lam",
    "let",
    "lit",
    "pair",
    "perform",
    "ret",
    "snd",
    "split",
    "stack",
    "thunk",
    "to",
    "translate",
]
