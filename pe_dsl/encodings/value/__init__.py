"""Figure 2: the definable value types, with their introduction and elimination forms."""

from pe_dsl.encodings.value._existential import CExists, Exists, pack, unpack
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
from pe_dsl.encodings.value._recursive import Mu, Nu, fold, observe, roll, unfold, unroll

__all__ = [
    "CExists",
    "Exists",
    "Mu",
    "Nu",
    "One",
    "Product",
    "Sum",
    "Zero",
    "absurd",
    "case",
    "fold",
    "fst",
    "inl",
    "inr",
    "observe",
    "pack",
    "pair",
    "roll",
    "snd",
    "star",
    "unfold",
    "unpack",
    "unroll",
]
