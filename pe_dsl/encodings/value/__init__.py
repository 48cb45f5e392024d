"""Figure 2: the definable value types, with their introduction and elimination forms."""

from pe_dsl.encodings.value._finite import (
    One,
    Product,
    Sum,
    Zero,
    absurd,
    case,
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
    "fst",
    "inl",
    "inr",
    "pair",
    "snd",
    "star",
]
