"""Operations on PE types in the form that mypy holds them: instances of the stubs' classes.

As in the kernel, a bound variable is a de Bruijn index only under its own quantifier. While the
body of a binder is being checked, the variable is a rigid mypy type variable. So a type that is
substituted has no loose indices, and substitution never needs to shift.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias, cast

from mypy.checker import TypeChecker
from mypy.maptype import map_instance_to_supertype
from mypy.nodes import TypeInfo
from mypy.plugin import CheckerPluginInterface
from mypy.types import (
    AnyType,
    CallableType,
    Instance,
    LiteralType,
    ProperType,
    TupleType,
    Type,
    TypeAliasType,
    TypeOfAny,
    TypeVarType,
    UnionType,
    get_proper_type,
)

BINDERS = "pe_dsl._static.binders"
MARKERS = "pe_dsl._static.markers"
TYPES = "pe_dsl._static.types"

TERM = "pe_dsl._static.terms.Term"
TYPE = f"{TYPES}.Type"
PYTHON_FUNCTION = "pe_dsl._static.values.PythonFunction"
ARROW, FN, LIN = f"{TYPES}.Arrow", f"{TYPES}.Fn", f"{TYPES}.Lin"
BANG, FORALL, CFORALL = f"{TYPES}.Bang", f"{TYPES}.Forall", f"{TYPES}.CForall"
BOUND, CBOUND, SUBST = f"{MARKERS}.Bound", f"{MARKERS}.CBound", f"{MARKERS}.Subst"
BINDER, ENDS_IN, APPLIED = f"{MARKERS}.Binder", f"{MARKERS}.EndsIn", f"{MARKERS}.Applied"
COMPUTATION = f"{MARKERS}.ComputationType"

ANY = AnyType(TypeOfAny.special_form)

Make: TypeAlias = Callable[[str, list[Type]], Instance]
"""Makes an instance of a class from its full name. Each phase of mypy has its own way to."""


def maker(api: CheckerPluginInterface) -> Make:
    """Returns a function that makes instances of the stubs' classes.

    mypy's own `named_generic_type` may fail to find a module that only the stubs import.
    """
    modules = cast("TypeChecker", api).modules

    def make(fullname: str, arguments: list[Type]) -> Instance:
        module, _, name = fullname.rpartition(".")
        return Instance(cast("TypeInfo", modules[module].names[name].node), arguments)

    return make


def parts(ty: Type | None, fullname: str) -> tuple[Type, ...] | None:
    """The type arguments that `ty` gives to the class `fullname`, if it is an instance of that."""
    proper = get_proper_type(ty)
    if isinstance(proper, Instance):
        for base in proper.type.mro:
            if base.fullname == fullname:
                return map_instance_to_supertype(proper, base).args
    return None


def part(ty: Type | None, fullname: str) -> Type | None:
    """The first type argument that `ty` gives to the class `fullname`: the A of `Term[A]`."""
    found = parts(ty, fullname)
    return found[0] if found else None


def is_a(ty: Type | None, fullname: str) -> bool:
    proper = get_proper_type(ty)
    return isinstance(proper, Instance) and proper.type.has_base(fullname)


def alternatives(ty: Type) -> list[ProperType]:
    """The members of a union, or else the type alone."""
    proper = get_proper_type(ty)
    if isinstance(proper, UnionType):
        return [member for item in proper.items for member in alternatives(item)]
    return [proper]


def is_computation(ty: Type) -> bool:
    """Whether `ty` may be a computation type."""
    proper = get_proper_type(ty)
    if isinstance(proper, TypeVarType):
        return any(is_a(bound, COMPUTATION) for bound in alternatives(proper.upper_bound))
    if (result := part(proper, ENDS_IN)) is not None and not _is_recursive(result):
        return is_computation(result)
    return isinstance(proper, AnyType) or is_a(proper, COMPUTATION) or is_a(proper, ENDS_IN)


def _is_recursive(ty: Type) -> bool:
    # An alias is without a target while mypy is still reading it.
    return isinstance(ty, TypeAliasType) and (ty.alias is None or ty.is_recursive)


def rewrite(ty: Type, change: Callable[[ProperType, int], Type], depth: int = 0) -> Type:
    """Rebuilds `ty` from the leaves up, replacing each node by `change(node, depth)`.

    `depth` is the number of quantifiers above the node.
    """
    if isinstance(ty, TypeAliasType) and _is_recursive(ty):
        return ty.copy_modified(args=[rewrite(argument, change, depth) for argument in ty.args])
    node = get_proper_type(ty)
    inner = depth + is_a(node, BINDER)

    def each(types: tuple[Type, ...] | list[Type]) -> list[Type]:
        return [rewrite(one, change, inner) for one in types]

    match node:
        case Instance() if node.args:
            node = node.copy_modified(args=each(node.args))
        case TupleType():
            node = node.copy_modified(items=each(node.items))
        case UnionType():
            node = UnionType(each(node.items))
        case CallableType():
            *parameters, result = each([*node.arg_types, node.ret_type])
            node = node.copy_modified(arg_types=parameters, ret_type=result)
    return change(node, depth)


def occurs(ty: Type, test: Callable[[ProperType, int], bool]) -> bool:
    """Whether `test(node, depth)` holds of some node."""
    verdicts = []

    def look(node: ProperType, depth: int) -> Type:
        verdicts.append(test(node, depth))
        return node

    rewrite(ty, look)
    return any(verdicts)


def index(ty: Type | None) -> int | None:
    """The n of `Bound[Literal[n]]` or `CBound[Literal[n]]`, or `None` for any other type."""
    literal = get_proper_type(part(ty, BOUND) or part(ty, CBOUND))
    if isinstance(literal, LiteralType) and isinstance(literal.value, int):
        return literal.value
    return None


def bound(number: int, computation: bool, make: Make) -> Instance:
    literal = LiteralType(number, make("builtins.int", []))
    return make(CBOUND if computation else BOUND, [literal])


def mentions_variable(body: Type) -> bool:
    """Whether the variable of a quantifier occurs in its `body`."""
    return occurs(body, lambda node, depth: index(node) == depth)


def close(body: Type, variable: TypeVarType, make: Make, *, computation: bool) -> Type:
    """Replaces the rigid `variable` by a de Bruijn index, to make the body of a quantifier."""

    def change(node: ProperType, depth: int) -> Type:
        same = isinstance(node, TypeVarType) and node.id == variable.id
        return bound(depth, computation, make) if same else node

    return rewrite(body, change)


def instantiate(body: Type, argument: Type) -> Type:
    """Substitutes `argument` for the variable in the `body` of a quantifier."""
    return rewrite(body, lambda node, depth: argument if index(node) == depth else node)


def shift(ty: Type, by: int, make: Make, keep: int = 0) -> Type:
    """Moves `ty` under `by` more quantifiers, or out of them if `by` is negative.

    The `keep` nearest quantifiers move along with `ty`, so their variables do not change.
    """

    def change(node: ProperType, depth: int) -> Type:
        number = index(node)
        if number is None or number < depth + keep:
            return node
        return bound(number + by, is_a(node, CBOUND), make)

    return rewrite(ty, change)
