"""The Python objects that stand for encoded data, in what `run` gives and what it takes."""

from pe_dsl._boundary.results import Inl, Inr, Items, Numeral, Pair, Roll, Star, Truth, Unfolding

__all__ = ["Inl", "Inr", "Items", "Numeral", "Pair", "Roll", "Star", "Truth", "Unfolding"]
