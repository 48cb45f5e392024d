"""Checks each argument of a combinator only once, so that nested lambdas take linear time.

mypy visits an argument of a generic function several times, and again for each overload. With
nested binders, that takes exponential time. So the plugin first checks the arguments that are not
lambdas. Their types determine the types of each lambda's parameters, and the lambda is then checked
once. Each type that is found is *pinned* to its expression, in mypy's `type_overrides`. When mypy
goes on to check the call as usual, it uses the pinned types and does not visit the arguments again.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import cast

from mypy.checker import TypeChecker
from mypy.constraints import SUPERTYPE_OF, infer_constraints
from mypy.expandtype import expand_type, freshen_function_type_vars
from mypy.nodes import CallExpr, Expression, LambdaExpr
from mypy.plugin import FunctionSigContext, MethodSigContext
from mypy.solve import solve_constraints
from mypy.subtypes import is_subtype
from mypy.typeops import get_type_vars
from mypy.types import (
    CallableType,
    ProperType,
    Type,
    TypeVarId,
    TypeVarType,
    UninhabitedType,
    get_proper_type,
)

from pe_dsl.mypy import _bodies
from pe_dsl.mypy._definitions import evaluate
from pe_dsl.mypy._literals import shown
from pe_dsl.mypy._phantoms import (
    ANY,
    BINDERS,
    PYTHON_FUNCTION,
    SUBST,
    TERM,
    TYPE,
    alternatives,
    is_a,
    maker,
    occurs,
    rewrite,
)

Solution = dict[TypeVarId, Type]


class CallCheck:
    """The check of one call of the function `fullname`."""

    checker: TypeChecker

    def __init__(self, fullname: str) -> None:
        self.fullname = fullname
        self.types: dict[Expression, Type] = {}  # of the arguments that are no lambdas
        self.settled = False  # whether an overload has fitted

    def signature(self, context: FunctionSigContext | MethodSigContext) -> CallableType:
        """Tries the arguments against one overload. Returns its signature with no `Subst` left."""
        self.checker = cast("TypeChecker", context.api)
        call, signature = context.context, context.default_signature
        arguments = [
            (argument, position)
            for position, actuals in enumerate(context.args)
            for argument in actuals
        ]
        if not self._is_plain(call, signature, [argument for argument, _ in arguments]):
            return self._substituted(signature, {})
        assert isinstance(call, CallExpr)
        if not self.types and not self.settled:
            self.types = self._check_values(call.args)

        signature = self._refusing_terms(freshen_function_type_vars(signature), arguments)
        formals = {argument: signature.arg_types[position] for argument, position in arguments}
        raised = self._as_terms(formals)
        for actuals in ({**self.types, **raised}, self.types):
            pairs = [(formals[a], ty) for a, ty in actuals.items() if not _is_body(ty, formals[a])]
            solution, consistent = _solve(signature, pairs)
            substituted = self._substituted(signature, solution)
            complete = _solved(signature, solution)
            expected = {a: expand_type(substituted.arg_types[p], complete) for a, p in arguments}
            if consistent and not self.settled and self._fits(expected, actuals):
                self.settled = True
                if actuals is not self.types:
                    self._pins.update(raised)
                self._check_bodies(expected, formals)
                break
        return substituted

    @property
    def _pins(self) -> dict[Expression, Type]:
        return self.checker.expr_checker.type_overrides

    def _is_plain(self, call: object, signature: CallableType, given: list[Expression]) -> bool:
        """True if the call has no starred argument, and fits this overload's parameter list."""
        return (
            isinstance(call, CallExpr)
            and set(given) == set(call.args)
            and len(given) >= signature.min_args
            and not any(kind.is_star() for kind in call.arg_kinds)
            and all(isinstance(variable, TypeVarType) for variable in signature.variables)
        )

    def _check_values(self, arguments: list[Expression]) -> dict[Expression, Type]:
        types = {}
        for argument in arguments:
            self._pins.pop(argument, None)  # from an earlier visit, whose context has gone
            if isinstance(argument, LambdaExpr):
                continue
            # Python data may need its parameter's type to be understood, so mypy has the last word.
            with self.checker.msg.filter_errors(save_filtered_errors=True) as watcher:
                ty = types[argument] = self.checker.expr_checker.accept(argument)
            if (is_a(ty, TERM) or is_a(ty, TYPE)) and not occurs(ty, _is_unsolved):
                self.checker.msg.add_errors(watcher.filtered_errors())
                self._pins[argument] = ty
        return types

    def _refusing_terms(
        self, signature: CallableType, arguments: list[tuple[Expression, int]]
    ) -> CallableType:
        """Changes the signature to refuse a term where a Python function is required.

        A term is callable, so mypy would otherwise accept it as a `Callable`.
        """
        formals = list(signature.arg_types)
        for argument, position in arguments:
            if is_a(self.types.get(argument), TERM) and _bodies.is_body(formals[position]):
                formals[position] = maker(self.checker)(PYTHON_FUNCTION, [])
        return signature.copy_modified(arg_types=formals)

    def _as_terms(self, formals: dict[Expression, Type]) -> dict[Expression, Type]:
        """Gives term types to the Python literals from which a type variable is to be inferred."""
        return {
            argument: maker(self.checker)(TERM, [described])
            for argument in self.types
            if argument not in self._pins
            and _inferred_from_literal(formals[argument])
            and (described := shown(argument, self.checker)) is not None
        }

    def _fits(self, expected: dict[Expression, Type], actuals: dict[Expression, Type]) -> bool:
        return all(
            _bodies.parameters(ty, argument, self.checker) is not None
            if isinstance(argument, LambdaExpr)
            else _is_function(actuals[argument]) or is_subtype(actuals[argument], ty)
            for argument, ty in expected.items()
        )

    def _check_bodies(
        self, expected: dict[Expression, Type], formals: dict[Expression, Type]
    ) -> None:
        for argument, ty in expected.items():
            found: Type | None = None
            if isinstance(argument, LambdaExpr):
                # Beside another term of its type, a literal takes that type and not its own.
                others = [formal for other, formal in formals.items() if other is not argument]
                own = set[TypeVarId]().union(
                    *map(_inferred_from_literal, _results(formals[argument]))
                )
                found = _bodies.check_lambda(
                    argument,
                    ty,
                    self.checker,
                    infer=bool(own.difference(*map(_variables, others))),
                    linear=self.fullname == f"{BINDERS}.llam",
                )
            elif _is_function(self.types[argument]):
                found = _bodies.check_named(self.types[argument], ty, argument, self.checker)
            if found is not None:
                self._pins[argument] = found

    def _substituted(self, signature: CallableType, solution: Solution) -> CallableType:
        """Carries out each `Subst` in `signature`, using `Any` for unsolved variables."""
        complete, make = _solved(signature, solution), maker(self.checker)

        def change(node: ProperType, _: int) -> Type:
            return evaluate(expand_type(node, complete), make) if is_a(node, SUBST) else node

        return cast("CallableType", rewrite(signature, change))


def _is_function(ty: Type) -> bool:
    return isinstance(get_proper_type(ty), CallableType)


def _is_body(ty: Type, formal: Type) -> bool:
    """True if the argument is a Python function, and not a class that stands for a PE type."""
    return _is_function(ty) and not any(is_a(member, TYPE) for member in alternatives(formal))


def _is_unsolved(node: ProperType, _: int) -> bool:
    return isinstance(node, UninhabitedType)


def _variables(formal: Type) -> set[TypeVarId]:
    """The variables of the signature that occur in `formal`."""
    return {variable.id for variable in get_type_vars(formal) if variable.id.is_meta_var()}


def _results(formal: Type) -> list[Type]:
    return [ty.ret_type for ty in alternatives(formal) if isinstance(ty, CallableType)]


def _inferred_from_literal(formal: Type) -> set[TypeVarId]:
    """The type variables that a Python literal could determine as an argument for `formal`.

    They are the variables in the `Term[…]` members of a union that also accepts Python values.
    """
    members = alternatives(formal)
    terms = [member for member in members if is_a(member, TERM)]
    return set().union(*map(_variables, terms)) if len(terms) < len(members) else set()


def _solve(signature: CallableType, pairs: Iterable[tuple[Type, Type]]) -> tuple[Solution, bool]:
    """Solves for the signature's type variables, from pairs of a formal and an actual type.

    Returns the variables that were determined, and whether the constraints were consistent.
    """
    constraints = [
        constraint
        for formal, actual in pairs
        for constraint in infer_constraints(formal, actual, SUPERTYPE_OF)
    ]
    values, _ = solve_constraints(signature.variables, constraints)
    solution, consistent = {}, True
    for variable, value in zip(signature.variables, values, strict=True):
        assert isinstance(variable, TypeVarType)
        bounds = variable.values or [variable.upper_bound]
        if value is None or not any(is_subtype(value, bound) for bound in bounds):
            consistent = False
        elif not _is_unsolved(get_proper_type(value), 0):
            solution[variable.id] = value
    return solution, consistent


def _solved(signature: CallableType, solution: Solution) -> Solution:
    """`solution`, with `Any` for the variables that it leaves open."""
    open_ = {v.id: ANY for v in signature.variables if isinstance(v, TypeVarType)}
    return open_ | solution
