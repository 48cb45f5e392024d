"""Checks that a linear lambda runs its parameter first and exactly once (the stoup of Figure 1).

The check follows the variable through the lambda's syntax, and reports only faults that are
certain. If the variable is passed to a Python function, or to a form that is not listed here,
nothing is reported. The kernel still checks it when the term is built.
"""

from __future__ import annotations

import enum

from mypy.checker import TypeChecker
from mypy.errorcodes import ErrorCode
from mypy.nodes import (
    ARG_POS,
    CallExpr,
    Context,
    Expression,
    IndexExpr,
    LambdaExpr,
    ListExpr,
    NameExpr,
    RefExpr,
    TupleExpr,
    Var,
)
from mypy.server.subexpr import get_subexpressions

from pe_dsl.mypy._phantoms import ARROW, BINDERS, FN, LIN, TERM, part, parts

STOUP = ErrorCode("stoup", "Check that a linear variable runs first and exactly once", "General")

_SEQUENCES = "pe_dsl._static.sequences"
_PASSING = {f"{BINDERS}.lam", f"{BINDERS}.Lam", f"{BINDERS}.CLam"}
_REFUSING = {
    f"{BINDERS}.ret": "in `ret`, which would hand it on without running it",
    f"{BINDERS}.when": "under `when`, which may drop it",
    f"{BINDERS}.llam": "inside another linear function",
    f"{BINDERS}.fix": "in the body of `fix`, which may run many times",
    f"{_SEQUENCES}.for_each": "in `for_each`, which may run it many times",
    f"{_SEQUENCES}.map_": "in `map_`, which may drop or copy it",
    f"{_SEQUENCES}.fold": "in `fold`, which may drop or copy it",
}


class LinearUse(enum.IntEnum):
    """Whether a term has the variable in its stoup."""

    NO = 0
    PERHAPS = 1
    YES = 2


def check(function: LambdaExpr, checker: TypeChecker) -> None:
    """Report where the first parameter of `function` is not run first and exactly once."""
    stoup = _Stoup(function.arguments[0].variable, checker)
    if stoup.use(function.expr()) is LinearUse.NO:
        stoup.report("never used", function)


class _Stoup:
    def __init__(self, variable: Var, checker: TypeChecker) -> None:
        self.variable = variable
        self.checker = checker

    def report(self, fault: str, at: Context) -> None:
        self.checker.fail(f'Linear variable "{self.variable.name}" is {fault}', at, code=STOUP)

    def use(self, term: Expression) -> LinearUse:
        match term:
            case NameExpr():
                return LinearUse.YES if term.node is self.variable else LinearUse.NO
            case LambdaExpr() if all(argument.initializer is None for argument in term.arguments):
                return self.use(term.expr())
            case IndexExpr() if self._is_term(term.base):
                return self.use(term.base)
            case TupleExpr() | ListExpr():
                return self.refuse(term.items, "in a tuple or a sequence")
            case CallExpr() if all(kind == ARG_POS for kind in term.arg_kinds):
                return self._use_in_call(term)
        return self._mention(term)

    def refuse(self, terms: list[Expression], where: str) -> LinearUse:
        """Reports each of `terms` that uses the variable, in a position where that is forbidden.

        The result is then `PERHAPS`, so that one fault does not lead to further reports.
        """
        uses = [self.use(term) for term in terms]
        for term, use in zip(terms, uses, strict=True):
            if use is LinearUse.YES:
                self.report(f"used {where}", term.expr() if isinstance(term, LambdaExpr) else term)
        return LinearUse.PERHAPS if any(uses) else LinearUse.NO

    def _use_in_call(self, call: CallExpr) -> LinearUse:
        name = call.callee.fullname if isinstance(call.callee, RefExpr) else ""
        match call.args:
            case [*_, body] if name in _PASSING:
                return self.use(body)
            case arguments if name in _REFUSING:
                return self.refuse(arguments, _REFUSING[name])
            case [first, body] if name == f"{BINDERS}.let":
                where = "in the body of a `let`, after another computation"
                return max(self.use(first), self.refuse([body], where))
            case [condition, then, otherwise] if name == f"{BINDERS}.if_":
                uses = {self.use(then), self.use(otherwise)}
                if uses == {LinearUse.YES, LinearUse.NO}:
                    self.report("used in only one branch of `if_`", call)
                agreed = uses.pop() if len(uses) == 1 else LinearUse.PERHAPS
                return max(agreed, self._mention(condition))
            case [function, *arguments] if name == f"{BINDERS}.app":
                return self._use_in_application(function, arguments)
            case arguments if self._is_term(call.callee):
                return self._use_in_application(call.callee, arguments)
        return self._mention(call)

    def _use_in_application(self, function: Expression, arguments: list[Expression]) -> LinearUse:
        """In s(t), the variable may be in s if the arrow is →, and in t if it is ⊸."""
        use, ty = self.use(function), part(self.checker.lookup_type_or_none(function), TERM)
        for argument in arguments:
            if parts(ty, FN):
                use = max(use, self.refuse([argument], "in the argument of an ordinary function"))
            elif parts(ty, LIN):
                use = max(use, self.use(argument))
            else:
                use = max(use, self._mention(argument))
            ends = parts(ty, ARROW)
            ty = ends[1] if ends else None
        return use

    def _is_term(self, expression: Expression) -> bool:
        return part(self.checker.lookup_type_or_none(expression), TERM) is not None

    def _mention(self, expression: Expression) -> LinearUse:
        names = (inner for inner in get_subexpressions(expression) if isinstance(inner, NameExpr))
        return (
            LinearUse.PERHAPS if any(name.node is self.variable for name in names) else LinearUse.NO
        )
