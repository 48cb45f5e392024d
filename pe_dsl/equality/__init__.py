"""Normal forms, and proofs of equality.

The theory of normal forms is β and η for both arrows and both quantifiers, with the three laws of
Lemma 5.1 and those of handlers. `prove` adds parametricity, induction and the laws of a monad.
A term may be open: inside a binder, its variables are unknowns.
"""

from pe_dsl.equality._prover.proof import Proof
from pe_dsl.equality._public import alpha_equal, normalize, provably_equal, prove, reductions
from pe_dsl.equality._steps import Reduction

Step = Reduction
"""The name under which a `Reduction` is exported."""

__all__ = ["Proof", "Step", "alpha_equal", "normalize", "provably_equal", "prove", "reductions"]
