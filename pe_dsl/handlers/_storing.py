"""Finds out whether a clause may store its `resume` for later.

If a clause cannot, and ends without resuming, then the body's clean-ups can run at once.
"""

from __future__ import annotations

from pe_dsl._forms.data.sequences import is_loop
from pe_dsl._kernel import scope, types
from pe_dsl._kernel.constants import Axiom, Handling, Operation
from pe_dsl._kernel.terms import (
    Abs,
    App,
    Constant,
    Definition,
    Term,
    TermVariable,
    TypeAbs,
    TypeApp,
    children,
)


def may_store(body: Term, resume: TermVariable) -> bool:
    """True unless every term that mentions `resume` is run or dropped before `body` ends."""
    pending, seen = [(body, resume)], set()
    while pending:
        term, variable = pending.pop()
        if id(term) in seen or not scope.contains(term._free, variable):
            continue
        seen.add(id(term))
        head, arguments = _spine(term)
        if not arguments:
            pending += [(child, variable) for child in children(term)]
            continue
        pending.append((head, variable))
        for position, argument in enumerate(arguments):
            if not scope.contains(argument._free, variable):
                continue
            if _runs_its_arguments(head):
                pending.append((argument, variable))
            elif (parameter := _parameter(head, position)) is None:
                return True
            else:
                pending += [(argument, variable), (parameter.body, parameter.variable)]
    return False


def _spine(term: Term) -> tuple[Term, list[Term]]:
    """Splits an application into its function and arguments. A `let` counts as a function."""
    arguments = []
    while isinstance(term, App) or (isinstance(term, TypeApp) and not _is_let(term)):
        arguments += [term.argument] if isinstance(term, App) else []
        term = term.function
    return term, arguments[::-1]


def _is_let(term: Term) -> bool:
    return isinstance(term, TypeApp) and types.unbang(term.function.type) is not None


def _runs_its_arguments(head: Term) -> bool:
    if isinstance(constant := _unwrapped(head), Constant):
        meaning = constant.meaning
        is_scoped = isinstance(meaning, Operation) and meaning.scopes > 0
        return is_scoped or meaning is Axiom.FIX or isinstance(meaning, Handling)
    return _is_let(head) or is_loop(head)


def _parameter(function: Term, position: int) -> Abs | None:
    function = _unwrapped(function)
    while position and isinstance(function, Abs):
        function, position = _unwrapped(function.body), position - 1
    return function if isinstance(function, Abs) else None


def _unwrapped(term: Term) -> Term:
    while isinstance(term, Definition) or (
        isinstance(term, TypeAbs) and not term.variable.computation
    ):
        term = term.body
    return term
