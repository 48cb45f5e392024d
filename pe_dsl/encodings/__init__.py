"""Data types from polymorphism alone: Figures 2 and 5, as derived forms."""
