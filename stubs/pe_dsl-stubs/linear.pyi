from collections.abc import Callable
from typing import Generic

from typing_extensions import TypeVar

from pe_dsl._static.markers import ComputationType, Encoded
from pe_dsl._static.terms import Term
from pe_dsl._static.types import CX, Arrow, CForall, Computation, Type

__all__ = ["Lin", "Tensor", "Unit", "let_tensor", "let_unit", "llam", "tensor", "unit"]

M = TypeVar("M", bound=Computation)
N = TypeVar("N", bound=Computation)
K = TypeVar("K", bound=Computation)

class Lin(Type[Lin[M, N]], Arrow[M, N], ComputationType):
    def __new__(cls, domain: Type[M], codomain: Type[N]) -> Lin[M, N]: ...

def llam(type: Type[M], body: Callable[[Term[M]], Term[N]]) -> Term[Lin[M, N]]: ...

class Tensor(Type[Tensor[M, N]], Encoded, ComputationType, Generic[M, N]):
    def __new__(cls, left: Type[M], right: Type[N]) -> Tensor[M, N]: ...

def tensor(left: Term[M], right: Term[N]) -> Term[Tensor[M, N]]: ...
def let_tensor(
    pair: Term[Tensor[M, N]], body: Callable[[Term[M], Term[N]], Term[K]]
) -> Term[K]: ...

Unit: Type[CForall[Lin[CX, CX]]]
unit: Term[CForall[Lin[CX, CX]]]

def let_unit(first: Term[CForall[Lin[CX, CX]]], rest: Term[M]) -> Term[M]: ...
