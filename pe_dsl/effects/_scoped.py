"""Declares operations that take computations as arguments, as `catch` does.

`scoped_operation` gives one an ordinary function type, and `linear_operation` gives one the linear
type of Theorem 7.2.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pe_dsl._forms.calculus.binders import Lam, lam
from pe_dsl._forms.calculus.declarations import declare, performing, require_operation_name
from pe_dsl._forms.calculus.types import quantifier
from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.constants import Operation
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import UNIT, Arrow, Free, Type, bang
from pe_dsl._models.limits import require_count
from pe_dsl._support.errors import PETypeError, public
from pe_dsl.effects._bodies import result_of, returning
from pe_dsl.encodings.value import One, Sum, Zero, case, inl, inr, star


@public
def scoped_operation(name: str, type: Callable[[Type], Type]) -> Term:
    """Declares an operation of type ∀X. A₁ → … → S₁ → … → !X.

    Each S is a *scope*, of type `!X` or `P → !X`. A monad implements the operation as a method
    `name`. The method gets the A's, and then each scope as a function, of no argument or one, that
    returns a computation of the monad. The method must not inspect the scopes' results, which have
    the type X.

    >>> from pe_dsl import INT, Bang, Fn
    >>> scoped_operation("retry", lambda X: Fn(INT, Bang(X), Bang(X))).type
    ∀X. Int → !X → !X
    """
    require_operation_name(name)
    family = quantifier(type, False, "scoped_operation")

    def at(X: Type) -> Term:
        parameters, rest = [], types.instantiate(family, X)
        while isinstance(rest, Arrow):
            parameters.append(rest.domain)
            rest = rest.codomain
        scopes = [parameter for parameter in parameters if _mentions(parameter, X)]
        trailing = parameters[len(parameters) - len(scopes) :]
        if rest != bang(X) or not scopes or not all(_is_scope(ty, X) for ty in trailing):
            raise PETypeError._at(
                f"`{family}` is not the type of a scoped operation",
                "That takes values that do not mention X, then one or more scopes, and gives `!X`.",
                "A scope is `Bang(X)` or `Fn(P, Bang(X))`. For a `⊸`, see `linear_operation`.",
            )
        return declare(name, parameters, X, scopes=len(scopes), declaration=family)

    if family._free is not None:
        raise PETypeError._at(
            f"the type of a scoped operation must be closed, but `{family}` is not",
            "Declare the operation outside `Lam`.",
        )
    return rules.define(name, Lam(at))


@public
def linear_operation(name: str, arity: int) -> Term:
    """Declares an operation of type ∀X. (n → !X) ⊸ !X, where n is `arity`.

    By Theorem 7.2, this is a natural transformation (F–)ⁿ → F. A monad implements it as a method
    `name`, which gets n functions of no argument that return computations of the monad. The method
    must commute with the monad's effects. Use `arms` to build the operation's argument.

    >>> linear_operation("either", 2).type
    ∀X. (1 + 1 → !X) ⊸ !X
    """
    require_operation_name(name)
    operation = Operation(name, require_count(arity, "arity"), scopes=arity, declaration=arity)

    def perform(X: Type, computations: Sequence[Term]) -> Term:
        constant = performing(operation, [bang(X)] * arity, X)
        return constant(*computations) if computations else constant

    return linear_constant(name, operation, perform)


def linear_constant(
    name: str, operation: Operation, perform: Callable[[Type, Sequence[Term]], Term]
) -> Term:
    """Builds ΛX. λf. perform(f(0), …, f(n − 1)), and gives it a linear type.

    A monad in which `operation` is not linear will refuse to run the constant.
    """
    index, places = _numeral(operation.scopes)
    body = Lam(
        lambda X: lam(Arrow(index, bang(X)), lambda f: perform(X, [f(place) for place in places]))
    )
    return rules.define(name, body, linear_if=operation)


@public
def arms(*computations: Term) -> Term:
    """Turns n computations of one type !B into a function n → !B, where n is 1 + (1 + …).

    This is the argument of `Error.handle` and of a `linear_operation`. A linear variable may be
    used in the computations, if all of them use it.

    >>> from pe_dsl import INT, ret, run
    >>> from pe_dsl.effects import Error
    >>> from pe_dsl.monads import ExceptionMonad
    >>> oops = Error("oops")
    >>> run(oops.handle[INT](arms(oops.raise_, ret(1))), ExceptionMonad())
    Ok(value=1)
    """
    role = "each argument of `arms`"
    if not computations:
        raise PETypeError._at(
            "`arms` is given no computation, so their type cannot be seen",
            "The function 0 → !B is `lam(Zero, lambda z: z[Bang(B)])`.",
        )
    results = [result_of(computation, role) for computation in computations]
    result = next((ty for ty in results if ty is not None), UNIT)
    terms = [returning(computation, result, role) for computation in computations]
    for term in terms:
        rules.require_same_stoup(terms[0], term, "of the `arms`")

    def select(index: Term, first: Term, *others: Term) -> Term:
        return case(index, lambda _: first, lambda i: select(i, *others)) if others else first

    return lam(_numeral(len(terms))[0], lambda i: select(i, *terms))


def _numeral(count: int) -> tuple[Type, list[Term]]:
    """The type n = 1 + (1 + …), and its values from left to right."""
    if not count:
        return Zero, []
    ty, values = One, [star]
    for _ in range(count - 1):
        ty, values = Sum(One, ty), [inl(star, ty), *[inr(One, value) for value in values]]
    return ty, values


def _mentions(ty: Type, variable: Type) -> bool:
    assert isinstance(variable, Free)
    return scope.contains(ty._free, variable.variable)


def _is_scope(ty: Type, result: Type) -> bool:
    if isinstance(ty, Arrow) and not _mentions(ty.domain, result):
        ty = ty.codomain
    return ty == bang(result)
