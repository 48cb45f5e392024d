"""Effectful programs in plain Python, run under any monad.

`@program` makes an `async def` a type-checked term, in which `await` performs an effect. `run`
gives a term its meaning in a monad.

>>> from pe_dsl.effects import choose
>>> from pe_dsl.monads import ListMonad
>>> @program
... async def signed(n: int) -> int:
...     return n * await choose([1, -1])
>>> run(signed(3), ListMonad())
[3, -3]

The terms are those of the calculus PE of Møgelberg and Simpson. `lam`, `llam`, `Lam` and `app`
build them directly.
"""

from pe_dsl._forms.calculus.bang import let, ret, when
from pe_dsl._forms.calculus.binders import CLam, Lam, app, if_, lam, llam
from pe_dsl._forms.calculus.declarations import prim
from pe_dsl._forms.calculus.literals import lit
from pe_dsl._forms.calculus.types import (
    Bang,
    Base,
    Carrier,
    CForall,
    Fn,
    Forall,
    Lin,
    SeqOf,
    TupleOf,
)
from pe_dsl._forms.data import subscripts as _sugar  # noqa: F401  (loads what the operators of terms call)
from pe_dsl._forms.data.sequences import (
    contains,
    fold,
    for_each,
    length,
    map_,
    range_,
    to_str,
    traverse,
)
from pe_dsl._forms.decorators.annotations import Bound, CBound, Computation, Do
from pe_dsl._forms.decorators.do import do
from pe_dsl._forms.decorators.polymorphic import polymorphic
from pe_dsl._forms.decorators.recursion import fix, rec
from pe_dsl._interpreter.engine import interpret
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import BOOL, FLOAT, INT, STR, UNIT, Type
from pe_dsl._models.protocols import Again, Algebra, Monad
from pe_dsl._programs import operation, program
from pe_dsl._run import explain, generated_source, run
from pe_dsl._support.errors import (
    BudgetError,
    DepthError,
    KindError,
    ModelError,
    PEError,
    PETypeError,
    ScopeError,
    StoupError,
)

__all__ = [
    "BOOL",
    "FLOAT",
    "INT",
    "STR",
    "UNIT",
    "Again",
    "Algebra",
    "Bang",
    "Base",
    "Bound",
    "BudgetError",
    "CBound",
    "CForall",
    "CLam",
    "Carrier",
    "Computation",
    "DepthError",
    "Do",
    "Fn",
    "Forall",
    "KindError",
    "Lam",
    "Lin",
    "ModelError",
    "Monad",
    "PEError",
    "PETypeError",
    "ScopeError",
    "SeqOf",
    "StoupError",
    "Term",
    "TupleOf",
    "Type",
    "app",
    "contains",
    "do",
    "explain",
    "fix",
    "fold",
    "for_each",
    "generated_source",
    "if_",
    "interpret",
    "lam",
    "length",
    "let",
    "lit",
    "llam",
    "map_",
    "operation",
    "polymorphic",
    "prim",
    "program",
    "range_",
    "rec",
    "ret",
    "run",
    "to_str",
    "traverse",
    "when",
]
