"""Corrects the result types that the stubs cannot express.

These are the results of type abstraction, of type application, and of `run` under a monad.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

from mypy import errorcodes
from mypy.checker import TypeChecker
from mypy.messages import format_type
from mypy.nodes import ARG_POS, TempNode
from mypy.plugin import FunctionContext, MethodContext
from mypy.subtypes import is_same_type
from mypy.types import (
    AnyType,
    CallableType,
    ProperType,
    TupleType,
    Type,
    TypeVarType,
    get_proper_type,
)

from pe_dsl.mypy._definitions import evaluate, unfold
from pe_dsl.mypy._phantoms import (
    ANY,
    APPLIED,
    BINDERS,
    CFORALL,
    FORALL,
    TERM,
    TYPE,
    close,
    instantiate,
    is_a,
    is_computation,
    maker,
    mentions_variable,
    occurs,
    part,
    parts,
    rewrite,
)

_DECORATORS = {f"{BINDERS}.polymorphic": None, f"{BINDERS}.Lam": FORALL, f"{BINDERS}.CLam": CFORALL}


def of_function(fullname: str, context: FunctionContext) -> Type:
    result, make = context.default_return_type, maker(context.api)
    if fullname in _DECORATORS:
        result = _generalised(context, _DECORATORS[fullname]) or result
    if not is_a(result, TERM) and not is_a(result, TYPE):
        return in_monad(context)
    if fullname.endswith(".unpack") and mentions_variable(result):
        message = "The hidden type of an existential escapes in the result of `unpack`"
        context.api.fail(message, context.context, code=errorcodes.ARG_TYPE)
        return make(TERM, [ANY])
    return evaluate(result, make)


def in_monad(context: FunctionContext | MethodContext) -> Type:
    """Replaces each `Applied[M, A]` in the result by the type that `M.unit` returns for an A."""
    checker, at = cast("TypeChecker", context.api), context.context

    def change(node: ProperType, _: int) -> Type:
        if (applied := parts(node, APPLIED)) is None:
            return node
        monad, value = applied
        with checker.msg.filter_errors() as watcher:
            result, _unit = checker.expr_checker.check_method_call_by_name(
                "unit", monad, [TempNode(value, context=at)], [ARG_POS], at
            )
        return ANY if watcher.has_new_errors() else result

    result = context.default_return_type
    return (
        rewrite(result, change) if occurs(result, lambda node, _: is_a(node, APPLIED)) else result
    )


def _generalised(context: FunctionContext, quantifier: str | None) -> Type | None:
    """The quantified type of a function under `@polymorphic`, `@Lam` or `@CLam`."""
    given = [get_proper_type(ty) for types in context.arg_types for ty in types]
    if len(given) != 1 or not isinstance(function := given[0], CallableType):
        return None
    variables = [get_proper_type(part(ty, TYPE)) for ty in function.arg_types]
    body, make = part(function.ret_type, TERM), maker(context.api)
    if body is None or not variables or set(variables) != set(function.variables):
        return None
    for variable in reversed(variables):
        assert isinstance(variable, TypeVarType)
        former = quantifier or (CFORALL if is_computation(variable) else FORALL)
        closed = close(body, variable, make, computation=former == CFORALL)
        body = make(former, [closed])
    return make(TERM, [body])


def _specialised(context: MethodContext) -> Type:
    """The type of a type application, `t[A]` or `t[A, B]`."""
    key = next((get_proper_type(ty) for types in context.arg_types for ty in types), None)
    keys = [part(ty, TYPE) for ty in (key.items if isinstance(key, TupleType) else [key])]
    ty, make = part(context.type, TERM), maker(context.api)
    arguments = [argument for argument in keys if argument is not None]
    if ty is None or not arguments:
        return evaluate(context.default_return_type, make)
    for argument in arguments:
        if isinstance(get_proper_type(ty), AnyType):
            return make(TERM, [ANY])
        quantified = unfold(ty, make)
        if is_a(quantified, CFORALL) and not is_computation(argument):
            return _refuse(
                context, "{} ranges over computation types, but is given {}", ty, argument
            )
        if body := part(quantified, FORALL) or part(quantified, CFORALL):
            ty = instantiate(body, argument)
        else:
            return _refuse(context, "{} is not polymorphic, but is given the type {}", ty, argument)
    return make(TERM, [ty])


def _refuse(context: MethodContext, message: str, *types: Type) -> Type:
    names = [format_type(ty, context.api.options) for ty in types]
    context.api.fail(message.format(*names), context.context, code=errorcodes.INDEX)
    return maker(context.api)(TERM, [ANY])


def _unpacked(context: MethodContext) -> Type:
    """The type of the iterator behind `a, b = t`.

    An iterator has only one item type, so this is exact only if all the tuple's items have one
    type.
    """
    ty, make = get_proper_type(part(context.type, TERM)), maker(context.api)
    if (
        isinstance(ty, TupleType)
        and ty.items
        and all(is_same_type(i, ty.items[0]) for i in ty.items)
    ):
        return make("typing.Iterator", [make(TERM, [ty.items[0]])])
    return context.default_return_type


OF_METHODS: dict[str, Callable[[MethodContext], Type]] = {
    f"{TERM}.__getitem__": _specialised,
    f"{TERM}.__iter__": _unpacked,
}
