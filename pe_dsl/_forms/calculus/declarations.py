"""Constants that users declare: pure Python functions, and operations."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

from pe_dsl._forms.calculus.types import as_type
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import Operation, Primitive
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl._support.signatures import misfit
from pe_dsl._support.source import user_site

_RESERVED = ("unit", "bind", "loop", "commutative")


@public
def prim(function: Callable[..., object], *parameters: Type, returns: Type) -> Term:
    """A pure Python function as a term of type A₁ → … → R. Its results are checked.

    Under `Lam` it is polymorphic, and must then treat values of type X as opaque.

    >>> from pe_dsl import INT, Lam, SeqOf, run
    >>> reverse = Lam(lambda X: prim(lambda xs: xs[::-1], SeqOf(X), returns=SeqOf(X)))
    >>> run(reverse[INT]([1, 2, 3]))
    (3, 2, 1)
    """
    if isinstance(function, Term) or not callable(function):
        raise PETypeError._at(
            f"`prim` needs a Python function, but got {describe(function)}",
            "The function comes first, as in `prim(len, STR, returns=INT)`.",
        )
    tys = [as_type(parameter, "each parameter of `prim`") for parameter in parameters]
    name = getattr(function, "__name__", type(function).__name__)
    if (reason := misfit(function, len(tys))) is not None:
        raise PETypeError._at(
            f"`prim` gives `{name}` {len(tys)} parameter type(s), which does not fit: {reason}",
            "List one type for each parameter, then `returns=`.",
        )
    meaning = Primitive("prim" if name == "<lambda>" else name, len(tys), function, user_site())
    return rules.constant(meaning, types.arrows(tys, as_type(returns, "`returns`")))


def operation(name: str, *parameters: Type, returns: Type, spelling: tuple[str, ...] = ()) -> Term:
    """Declares a user's operation, and returns its constant of type A₁ → … → !R."""
    require_operation_name(name)
    tys = [as_type(parameter, "each parameter of `operation`") for parameter in parameters]
    result = as_type(returns, "`returns`")
    declaration = declaration_of(types.arrows(tys, result))
    return performing(Operation(name, len(tys), None, 0, declaration, None, spelling), tys, result)


def declaration_of(ty: Type) -> Type:
    """The key that distinguishes a user's operation from others with the same name.

    The key is the operation's type with its free type variables made anonymous, so that every
    instance of a generic operation is the same operation.
    """
    return types.rewrite(
        ty,
        lambda part, _: part._free is not None,
        lambda free, depth: types.Bound(depth, free.is_computation),
    )


def require_operation_name(name: object) -> None:
    if not isinstance(name, str) or not name.isidentifier() or name.startswith("_"):
        raise PETypeError._at(
            f"an operation is named like a public method, but got {describe(name)}",
            'A monad implements `operation("log", …)` with a method `log`.',
        )
    if name in _RESERVED:
        raise PETypeError._at(
            f"an operation cannot be named `{name}`: that name is part of the `Monad` protocol",
            "Choose another name.",
        )


def declare(
    name: str,
    parameters: Sequence[Type],
    result: Type,
    effect: Hashable = None,
    scopes: int = 0,
    declaration: Hashable = None,
) -> Term:
    """Declares one of the library's operations, and returns its constant."""
    meaning = Operation(name, len(parameters), effect, scopes, declaration)
    return performing(meaning, parameters, result)


def performing(operation: Operation, parameters: Sequence[Type], result: Type) -> Term:
    """The constant that performs `operation`, with these parameter and result types."""
    return rules.constant(operation, types.arrows(parameters, types.bang(result)))
