"""Infers the type of a binder's body, once the types of its parameters are known."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from mypy.checker import TypeChecker
from mypy.nodes import ARG_POS, Context, Expression, LambdaExpr, TempNode
from mypy.types import (
    AnyType,
    CallableType,
    Instance,
    Type,
    TypeOfAny,
    TypeVarId,
    TypeVarType,
    get_proper_type,
)

from pe_dsl.mypy import _stoup
from pe_dsl.mypy._literals import shown
from pe_dsl.mypy._phantoms import (
    ANY,
    ARROW,
    CBOUND,
    COMPUTATION,
    FN,
    LIN,
    TERM,
    TYPE,
    alternatives,
    close,
    index,
    instantiate,
    is_a,
    maker,
    part,
    parts,
)


def is_body(expected: Type) -> bool:
    """Whether `expected` is a Python function of terms and types, such as a binder takes."""
    function = get_proper_type(expected)
    if not isinstance(function, CallableType) or not function.arg_types:
        return False
    return all(is_a(ty, TERM) or is_a(ty, TYPE) for ty in function.arg_types)


def parameters(expected: Type, body: LambdaExpr, checker: TypeChecker) -> Sequence[Type] | None:
    """The types of the parameters of `body`, or `None` if it cannot have the type `expected`."""
    count = body.arg_kinds.count(ARG_POS)
    if any(kind.is_star() or kind.is_named() for kind in body.arg_kinds):
        return None
    if (declared := _callable(expected)) is not None:
        types = declared.arg_types
        return types if is_body(declared) and count <= len(types) <= len(body.arguments) else None
    arrow, domains = _arrow(expected), list[Type]()
    while len(domains) < count and (ends := parts(arrow, FN if domains or count > 1 else ARROW)):
        domains.append(maker(checker)(TERM, [ends[0]]))
        arrow = ends[1]
    return domains if 0 < count == len(domains) else None


def check_lambda(
    body: LambdaExpr, expected: Type, checker: TypeChecker, *, infer: bool, linear: bool
) -> Type:
    """Checks a lambda against `expected`, and returns its type.

    With `infer`, a Python literal as the result is typed as the term that it stands for. With
    `linear`, the first parameter is checked as a linear variable.
    """
    types = parameters(expected, body, checker)
    assert types is not None
    make = maker(checker)

    def visit(given: Sequence[Type]) -> Type:
        # A parameter with a default captures a value, as in `lambda x, i=i: …`.
        captured = [ANY] * (len(body.arguments) - len(given))
        context = _function([*given, *captured], checker.named_type("builtins.object"), checker)
        found = checker.expr_checker.accept(body, context.copy_modified(arg_kinds=body.arg_kinds))
        function = get_proper_type(found)
        if not isinstance(function, CallableType):  # mypy has put this function off until later
            return ANY
        described = shown(body.expr(), checker) if infer else None
        return function.ret_type if described is None else make(TERM, [described])

    result = _under_binder(types, visit, body.arg_names[0] or "X", body, checker)
    arrow = None if _callable(expected) else _arrow(expected)
    if linear or is_a(arrow, LIN):
        _stoup.check(body, checker)
    codomain = part(result, TERM)
    if arrow is None or codomain is None:
        return _function(types, result, checker)
    former = get_proper_type(arrow)
    assert isinstance(former, Instance)
    for ty in reversed(types):
        codomain = make(former.type.fullname, [part(ty, TERM) or ANY, codomain])
    return make(TERM, [codomain])


def check_named(
    function: Type, expected: Type, at: Expression, checker: TypeChecker
) -> Type | None:
    """Checks a named function that is passed as the body of a quantifier, as in `Lam(body)`.

    Returns the function's type, or `None` if `expected` is not the body of a quantifier.
    """
    declared = _callable(expected)
    if declared is None or _binds(declared.arg_types) is None:
        return None

    def visit(given: Sequence[Type]) -> Type:
        arguments: list[Expression] = [TempNode(ty, context=at) for ty in given]
        return checker.expr_checker.check_call(function, arguments, [ARG_POS] * len(given), at)[0]

    result = _under_binder(declared.arg_types, visit, "X", at, checker)
    return _function(declared.arg_types, result, checker)


def _under_binder(
    types: Sequence[Type],
    visit: Callable[[Sequence[Type]], Type],
    name: str,
    at: Context,
    checker: TypeChecker,
) -> Type:
    """Calls `visit(types)` to check a body, and returns the type of the body's result.

    If the first parameter is a `Type[X]`, the body binds X. It is then checked with a fresh rigid
    type variable for X, which becomes a de Bruijn index again in the result.
    """
    bound = _binds(types)
    if bound is None:
        return visit(types)
    computation = is_a(bound, CBOUND)
    kind = maker(checker)(COMPUTATION if computation else "builtins.object", [])
    identity = TypeVarId(-1, namespace=f"{checker.tree.fullname}:{at.line}:{at.column}")
    no_default = AnyType(TypeOfAny.from_omitted_generics)
    variable = TypeVarType(name, name, identity, [], kind, no_default)
    result = visit([instantiate(ty, variable) for ty in types])
    return close(result, variable, maker(checker), computation=computation)


def _binds(types: Sequence[Type]) -> Type | None:
    described = part(types[0], TYPE) if types else None
    return described if index(described) == 0 else None


def _callable(expected: Type) -> CallableType | None:
    return next((ty for ty in alternatives(expected) if isinstance(ty, CallableType)), None)


def _arrow(expected: Type) -> Type | None:
    """The PE function type in `expected`, if `expected` also accepts a Python lambda for it."""
    members = alternatives(expected)
    arrows = (part(ty, TERM) for ty in members if is_a(part(ty, TERM), ARROW))
    return next(arrows, None) if len(members) > 1 else None


def _function(types: Sequence[Type], result: Type, checker: TypeChecker) -> CallableType:
    count = len(types)
    fallback = checker.named_type("builtins.function")
    return CallableType(types, [ARG_POS] * count, [None] * count, result, fallback)
