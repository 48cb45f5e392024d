"""Normal forms, and equalities that hold in every monad.

The theory is β and η for both arrows and both quantifiers, with the three laws of Lemma 5.1.
A term may be open: inside a binder, its variables are unknowns.
"""

from pe_dsl.equality._public import alpha_equal, normalize, provably_equal, reductions
from pe_dsl.equality._steps import Step

__all__ = ["Step", "alpha_equal", "normalize", "provably_equal", "reductions"]
