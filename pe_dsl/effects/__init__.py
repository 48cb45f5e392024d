"""The common effects, and ways to declare scoped operations.

The monads of `pe_dsl.monads` give these effects their meaning.
"""

from pe_dsl.effects._choice import choose, condition, diverge, fail, or_
from pe_dsl.effects._control import call_cc, control
from pe_dsl.effects._exceptions import Error, bracket
from pe_dsl.effects._probability import flip, score, uniform, weighted
from pe_dsl.effects._scoped import arms, linear_operation, scoped_operation
from pe_dsl.effects._state import Reader, State, Writer
from pe_dsl.effects._weights import ProbabilityError

__all__ = [
    "Error",
    "ProbabilityError",
    "Reader",
    "State",
    "Writer",
    "arms",
    "bracket",
    "call_cc",
    "choose",
    "condition",
    "control",
    "diverge",
    "fail",
    "flip",
    "linear_operation",
    "or_",
    "scoped_operation",
    "score",
    "uniform",
    "weighted",
]
