"""The forms of the source language. Each gives its two translations side by side."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

from pe_dsl import cbpv
from pe_dsl._kernel.terms import Term
from pe_dsl._support.errors import public
from pe_dsl.cbpv import BOOL, Base, Computation, F, U, Value, force, ret, thunk, to
from pe_dsl.cbpv._binding import Abstracted, as_body, variable
from pe_dsl.cbpv._computations import abstraction, naming, sequence
from pe_dsl.cbpv._notation import APPLICATION, ATOM, BINDER, PhraseText
from pe_dsl.cbpv._operations import name_of_effect
from pe_dsl.cbpv._phrases import require_former, require_type
from pe_dsl.cbpv._types import T, as_base_type
from pe_dsl.cbpv._values import name_of
from pe_dsl.cbpv.source._syntax import (
    S2,
    Expr,
    Fn,
    Pair,
    S,
    as_expr,
    as_source_type,
    name_type,
    value_type,
)


@public
def lit(value: T) -> Expr[Base[T]]:
    """A Python object, whose type is its class.

    >>> lit(1).type
    Int
    """
    constant = cbpv.lit(value)
    computation = ret(constant)
    return Expr._make(constant.type, constant._notation, computation, computation)


def _bind(
    ty: S, body: Callable[[Expr[S]], Expr[S2]], form: str
) -> tuple[Expr[S2], Abstracted[Any], Abstracted[Any]]:
    """Calls `body` on a fresh variable.

    Returns the resulting expression, and its by-value and by-name translations under their binders.
    """
    function = as_body(body, 1, form)
    with variable(function, value_type(ty)) as x, variable(function, U(name_type(ty))) as suspended:
        bound = Expr._make(ty, x._notation, by_value=ret(x), by_name=force(suspended))
        result = as_expr(function(bound), f"the body of `{form}`")
        return result, Abstracted([x], result._by_value), Abstracted([suspended], result._by_name)


@public
def lam(type: S, body: Callable[[Expr[S]], Expr[S2]]) -> Expr[Fn[S, S2]]:
    """λx:A. M

    >>> from pe_dsl.cbpv import INT
    >>> lam(INT, lambda x: x).type
    Int → Int
    """
    result, strict, lazy = _bind(as_source_type(type, "the first argument of `lam`"), body, "lam")
    return Expr._make(
        Fn(type, result.type),
        PhraseText(BINDER, "λ{0}:{0}. {0}", strict.parts[0], type._notation, result._notation),
        by_value=ret(thunk(abstraction(value_type(type), strict))),
        by_name=abstraction(U(name_type(type)), lazy),
    )


@public
def let(bound: Expr[S], body: Callable[[Expr[S]], Expr[S2]]) -> Expr[S2]:
    """let x = M in N, which means (λx. N) M.

    >>> let(lit(1), lambda x: pair(x, x))
    let x = 1 in (x, x)
    """
    result, strict, lazy = _bind(as_expr(bound, "the first argument of `let`").type, body, "let")
    return Expr._make(
        result.type,
        PhraseText(
            BINDER, "let {0} = {0} in {0}", strict.parts[0], bound._notation, result._notation
        ),
        by_value=sequence(bound._by_value, strict),
        by_name=naming(thunk(bound._by_name), lazy),
    )


@public
def then(first: Expr[Base[Any]], second: Expr[S]) -> Expr[S]:
    """M; N: run M, of a base type, for its effects, and go on as N.

    >>> then(lit(None), lit(1))
    None; 1
    """
    _require_base(first, "the first argument of `then`")
    as_expr(second, "the second argument of `then`")
    return Expr._make(
        second.type,
        PhraseText(BINDER, "{1}; {0}", first._notation, second._notation),
        by_value=to(first._by_value, lambda _: second._by_value),
        by_name=to(first._by_name, lambda _: second._by_name),
    )


@public
def if_(condition: Expr[Base[bool]], then: Expr[S], otherwise: Expr[S]) -> Expr[S]:
    """if L then M else N

    >>> if_(lit(True), lit(1), lit(2)).type
    Int
    """
    require_type(as_expr(condition, "the condition of `if_`"), BOOL, "the condition of `if_`")
    yes, no = as_expr(then, "a branch of `if_`"), as_expr(otherwise, "a branch of `if_`")
    require_type(no, yes.type, "the second branch of `if_`, like the first,")
    return Expr._make(
        yes.type,
        PhraseText(
            BINDER, "if {0} then {1} else {0}", condition._notation, yes._notation, no._notation
        ),
        by_value=to(condition._by_value, lambda b: cbpv.if_(b, yes._by_value, no._by_value)),
        by_name=to(condition._by_name, lambda b: cbpv.if_(b, yes._by_name, no._by_name)),
    )


@public
def pair(left: Expr[S], right: Expr[S2]) -> Expr[Pair[S, S2]]:
    """(M, N). By value both sides run at once; by name a side runs when it is projected.

    >>> pair(lit(1), lit("a")).type
    Int × Str
    """
    role = "each side of `pair`"
    return Expr._make(
        Pair(as_expr(left, role).type, as_expr(right, role).type),
        PhraseText(ATOM, "({0}, {0})", left._notation, right._notation),
        by_value=_in_turn([left._by_value, right._by_value], lambda x, y: ret(cbpv.pair(x, y))),
        by_name=cbpv.both(left._by_name, right._by_name),
    )


@public
def fst(product: Expr[Pair[S, S2]]) -> Expr[S]:
    """The first side of a pair.

    >>> fst(pair(lit(1), lit("a"))).type
    Int
    """
    role = "the argument of `fst`"
    require_former(as_expr(product, role), Pair, role, "A × B")
    return Expr._make(
        product.type.left,
        PhraseText(APPLICATION, "fst {4}", product._notation),
        by_value=to(product._by_value, lambda p: cbpv.split(p, lambda x, _: ret(x))),
        by_name=cbpv.fst(product._by_name),
    )


@public
def snd(product: Expr[Pair[S, S2]]) -> Expr[S2]:
    """The second side of a pair.

    >>> snd(pair(lit(1), lit("a"))).type
    Str
    """
    role = "the argument of `snd`"
    require_former(as_expr(product, role), Pair, role, "A × B")
    return Expr._make(
        product.type.right,
        PhraseText(APPLICATION, "snd {4}", product._notation),
        by_value=to(product._by_value, lambda p: cbpv.split(p, lambda _, y: ret(y))),
        by_name=cbpv.snd(product._by_name),
    )


@public
def compute(
    function: Callable[..., T], *arguments: Expr[Base[Any]], returns: Base[T]
) -> Expr[Base[T]]:
    """A pure Python function. Its arguments, of base types, run first and from left to right.

    >>> from pe_dsl.cbpv import INT
    >>> compute(max, lit(1), lit(2), returns=INT)
    max(1, 2)
    """

    def finish(*values: Value[Any]) -> Computation[Any]:
        return ret(cbpv.compute(function, *values, returns=returns))

    return _strict("compute", name_of(function, "compute"), arguments, returns, finish)


@public
def perform(
    effect: Term | Callable[..., Term], *arguments: Expr[Base[Any]], returns: Base[T]
) -> Expr[Base[T]]:
    """An effect of PE, as for `cbpv.perform`. Its arguments run first and from left to right.

    >>> from pe_dsl.effects import flip
    >>> perform(flip(0.5), returns=BOOL).type
    Bool
    """

    def finish(*values: Value[Any]) -> Computation[Any]:
        return cbpv.perform(effect, *values, returns=returns)

    return _strict("perform", name_of_effect(effect), arguments, returns, finish)


@public
def algebraic(operation: Term, type: S, *branches: Expr[S]) -> Expr[S]:
    """An algebraic operation of PE, such as `or_` or `fail`, at any type.

    >>> from pe_dsl.cbpv import INT
    >>> from pe_dsl.effects import fail
    >>> algebraic(fail, Fn(INT, INT)).type
    Int → Int
    """
    as_source_type(type, "the second argument of `algebraic`")
    role = "a branch of `algebraic`"
    for branch in branches:
        require_type(as_expr(branch, role), type, role)
    return Expr._make(
        type,
        PhraseText.call(operation, *[branch._notation for branch in branches]),
        by_value=cbpv.algebraic(operation, F(value_type(type)), *[b._by_value for b in branches]),
        by_name=cbpv.algebraic(operation, name_type(type), *[b._by_name for b in branches]),
    )


def _strict(
    form: str,
    name: object,
    arguments: Sequence[Expr[Any]],
    returns: Base[T],
    finish: Callable[..., Computation[Any]],
) -> Expr[Base[T]]:
    """Builds a call whose arguments are evaluated first, under both translations."""
    for argument in arguments:
        _require_base(argument, f"each argument of `{form}`")
    return Expr._make(
        as_base_type(returns, "`returns`"),
        PhraseText.call(name, *[argument._notation for argument in arguments]),
        by_value=_in_turn([argument._by_value for argument in arguments], finish),
        by_name=_in_turn([argument._by_name for argument in arguments], finish),
    )


def _in_turn(
    computations: Sequence[Computation[Any]], finish: Callable[..., Computation[Any]]
) -> Computation[Any]:
    """M₁ to x₁. … Mₙ to xₙ. finish(x₁, …, xₙ)"""
    with ExitStack() as scopes:
        values = [scopes.enter_context(variable(None, m.type.result)) for m in computations]
        result = finish(*values)
        for computation, value in reversed(list(zip(computations, values, strict=True))):
            result = sequence(computation, Abstracted([value], result))
        return result


def _require_base(expression: Expr[Any], role: str) -> None:
    as_base_type(as_expr(expression, role).type, f"the type of {role}")
