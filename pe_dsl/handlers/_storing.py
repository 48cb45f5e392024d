"""Whether a clause could keep its `resume` for later. If not, no clean-up needs to wait."""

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
    """`False` only if whatever mentions `resume` is run, or dropped, before `body` ends."""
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
    """The function and its arguments. A `let` counts as a function that runs its body."""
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
