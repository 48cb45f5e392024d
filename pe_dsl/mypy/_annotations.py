"""Gives exact meanings to annotations that the stubs can only approximate.

For example, the stubs define `Bound[Literal[0]]` as `Any`, and here it becomes a type variable.
"""

from __future__ import annotations

from collections.abc import Callable

from mypy.plugin import AnalyzeTypeContext
from mypy.semanal_shared import has_placeholder
from mypy.types import Type

from pe_dsl.mypy._definitions import FOLDABLE, VALUE, fold
from pe_dsl.mypy._phantoms import (
    ANY,
    BOUND,
    CBOUND,
    FN,
    FORALL,
    SUBST,
    TYPES,
    bound,
    index,
    shift,
)

_DATA = "pe_dsl.encodings.data"


def _arguments(context: AnalyzeTypeContext, count: int) -> list[Type]:
    written = context.type
    if not written.args:
        return [ANY] * count
    if len(written.args) == count:
        return [context.api.analyze_type(argument) for argument in written.args]
    message = f'"{written.name}" expects {count} type argument(s), but {len(written.args)} given'
    context.api.fail(message, context.context)
    return [ANY] * count


def _variable(fullname: str) -> Callable[[AnalyzeTypeContext], Type]:
    def read(context: AnalyzeTypeContext) -> Type:
        variable = context.api.named_type(fullname, _arguments(context, 1))
        if index(variable) is None and not has_placeholder(variable):
            context.api.fail(
                'A bound variable needs an index, such as "Literal[0]"', context.context
            )
            return ANY
        return variable

    return read


def _quantifier(fullname: str) -> Callable[[AnalyzeTypeContext], Type]:
    """Reads a quantified type, and folds it if it spells out a defined type such as `Bang`."""

    def read(context: AnalyzeTypeContext) -> Type:
        quantified = context.api.named_type(fullname, _arguments(context, 1))
        if has_placeholder(quantified):  # mypy will come back when it knows more
            return quantified
        return fold(quantified, context.api.named_type)

    return read


def _abbreviation(
    fixed_point: str | None, *, optional: bool
) -> Callable[[AnalyzeTypeContext], Type]:
    """Reads `Option[A]` as 1 + A, `List[A]` as μX. 1 + A × X, or `Stream[A]` as νX. A × X."""

    def read(context: AnalyzeTypeContext) -> Type:
        make, [ty] = context.api.named_type, _arguments(context, 1)
        x = bound(0, False, make)
        if fixed_point:
            ty = make(f"{VALUE}.Product", [ty if has_placeholder(ty) else shift(ty, 1, make), x])
        if optional:
            ty = make(f"{VALUE}.Sum", [make(FORALL, [make(FN, [x, x])]), ty])
        return make(f"{VALUE}.{fixed_point}", [ty]) if fixed_point else ty

    return read


READINGS: dict[str, Callable[[AnalyzeTypeContext], Type]] = {
    f"{TYPES}.Bound": _variable(BOUND),
    f"{TYPES}.CBound": _variable(CBOUND),
    f"{TYPES}.Subst": lambda context: context.api.named_type(SUBST, _arguments(context, 2)),
    f"{TYPES}.Exact": lambda context: _arguments(context, 1)[0],
    **{fullname: _quantifier(fullname) for fullname in FOLDABLE},
    f"{_DATA}.Option": _abbreviation(None, optional=True),
    f"{_DATA}.List": _abbreviation("Mu", optional=True),
    f"{_DATA}.Stream": _abbreviation("Nu", optional=False),
}
