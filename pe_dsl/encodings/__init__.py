"""Data types that are defined from polymorphism alone, and add no rule to the calculus.

`value` has Figure 2 and `computation` has Figure 5. `data` has booleans, naturals, options, lists
and streams, and `results` has the Python objects that `run` gives for encoded data.
"""

from pe_dsl.encodings._functor import fmap

__all__ = ["fmap"]
