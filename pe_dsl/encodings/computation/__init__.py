"""Figure 5: the definable computation types, with their introduction and elimination forms."""

from pe_dsl.encodings.computation._finite import (
    One,
    Product,
    Sum,
    Zero,
    absurd,
    case,
    discard,
    fst,
    inl,
    inr,
    pair,
    snd,
    star,
)

__all__ = [
    "One",
    "Product",
    "Sum",
    "Zero",
    "absurd",
    "case",
    "discard",
    "fst",
    "inl",
    "inr",
    "pair",
    "snd",
    "star",
]
