"""The rules of `reductions`. Each rewrites a term at its root."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, TypeAlias

from pe_dsl._forms.calculus.bang import ret
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.substitution import substitute
from pe_dsl._kernel.terms import Abs, App, Definition, If, Term, TypeAbs, TypeApp, children
from pe_dsl._kernel.types import Arrow, Lolli, Type
from pe_dsl._shapes import C_ZERO
from pe_dsl.equality import _clauses as clauses
from pe_dsl.equality import _laws as laws
from pe_dsl.equality._binders import bind, occurrence, parameter

Redex: TypeAlias = tuple[str, Callable[[], Term]]
"""A rule's name, and how to apply it. That needs the term's free variables to be in scope."""

_Context: TypeAlias = Callable[[Term], Term]


def parts(term: Term) -> tuple[Term, ...]:
    """The subterms in which to look for a redex next.

    The λ of a `let` is skipped, because η would otherwise remove it and spoil the `let`.
    """
    if (let := _as_let(term)) is not None and isinstance(let[1], Abs):
        return term.function, let[1].body  # type: ignore[attr-defined]
    return () if isinstance(term, Definition) else children(term)


def contraction(term: Term) -> Redex | None:
    """The rule that applies at the root of `term`, if any does."""
    return _let_rule(term) or _beta(term) or _commutation(term) or _eta(term) or _data_rule(term)


def _as_let(term: Term) -> tuple[Term, Term] | None:
    """The t and k of t(A̲)(k), for t : !B."""
    match term:
        case App(TypeApp(first), rest) if types.unbang(first.type) is not None:
            return first, rest
    return None


def _apply(function: Term, argument: Term | Type) -> Term:
    if isinstance(argument, Type):
        return rules.specialise(function, argument)
    return rules.apply(function, argument)


def _enter(function: Term, argument: Term | Type) -> Term:
    """function(argument), after one β if there is one to do."""
    if isinstance(function, (Abs, TypeAbs)):
        return substitute(function.body, {function.variable: argument})
    return _apply(function, argument)


def _kind(binder: Term) -> str:
    if isinstance(binder, TypeAbs):
        return "type "
    return "linear " if isinstance(binder.type, Lolli) else ""


def _beta(term: Term) -> Redex | None:
    if isinstance(term, (App, TypeApp)) and isinstance(term.function, (Abs, TypeAbs)):
        return _kind(term.function) + "beta", lambda: _enter(term.function, term.argument)
    return None


def _eta(term: Term) -> Redex | None:
    function = laws.eta_contracted(term)
    return None if function is None else (_kind(term) + "eta", lambda: function)


def _let_rule(term: Term) -> Redex | None:
    """Lemma 5.1, parts 1 and 2."""
    if (let := _as_let(term)) is None:
        return None
    first, rest = let
    if (value := laws.returned(first)) is not None:
        return "let beta", lambda: _enter(rest, value)
    return ("let eta", lambda: first) if laws.only_returns(rest) else None


def _commutation(term: Term) -> Redex | None:
    """Lemma 5.1(3), and its analogue for `if`: a linear context moves into the branches."""
    for inner, context in _linear_positions(term):
        if isinstance(inner, If):
            return "if commutes", lambda: rules.branch(
                inner.condition, context(inner.then), context(inner.otherwise)
            )
        operation, branches = laws.spine(inner) if inner.type.is_computation else (inner, [])
        # Under section 8's ⊸ the context may hold linear variables, which no branch can.
        if isinstance(operation, TypeApp) and len(inner._stoup) == len(term._stoup):
            arities = laws.branch_arities(operation.function.type, operation.argument)
            if arities is not None and len(arities) == len(branches):
                head = operation.function
                rule = "let commutes" if types.unbang(head.type) else "operation commutes"
                return rule, lambda: _commuted(head, branches, arities, context, term.type)
    return None


def _linear_positions(term: Term) -> Iterator[tuple[Term, _Context]]:
    """The ways to see `term` as E[t], for a context E of one linear layer."""
    if (let := _as_let(term)) is not None:
        yield let[0], lambda t: rules.apply(rules.specialise(t, term.type), let[1])
    if isinstance(term, (App, TypeApp)):
        yield term.function, lambda t: _apply(t, term.argument)
    if isinstance(term, App) and isinstance(term.function.type, Lolli):
        yield term.argument, lambda t: rules.apply(term.function, t)


def _commuted(
    head: Term, branches: list[Term], arities: list[int], context: _Context, answer: Type
) -> Term:
    term = rules.specialise(head, answer)
    for branch, arity in zip(branches, arities, strict=True):
        variables = []
        for _ in range(arity):
            named = branch.variable if isinstance(branch, (Abs, TypeAbs)) else None
            variables.append(parameter(branch.type, named))
            branch = _enter(branch, occurrence(variables[-1]))
        term = rules.apply(term, bind(variables, context(branch), contract=False))
    return term


def handler_rule(term: Term) -> Redex | None:
    """The law of handlers that applies at the root of `term`. `_handling` lists those laws."""
    handler, arguments = laws.spine(term)
    handling = clauses.handling_of(handler)
    if handling is None or len(arguments) != len(handling.operations) + 2:
        return None
    body, *rest = arguments

    def around(inner: Term) -> Term:
        return reduce(rules.apply, [inner, *rest], handler)

    if (value := laws.returned(body)) is not None:
        return "handle return", lambda: _enter(rest[-1], value)
    if isinstance(body, If):
        return "if commutes", lambda: rules.branch(
            body.condition, around(body.then), around(body.otherwise)
        )
    if (statement := clauses.first_statement(body)) is None:
        return None
    operation, given, continuation = statement
    result = clauses.signature(operation)[1]

    def resumed(first: Term, *more: Term | Type) -> Term:
        named = continuation.variable if isinstance(continuation, Abs) else None
        variable: Any = parameter(Arrow(result, term.type), named)
        x = rules.use(variable)
        if result == C_ZERO:
            after = rules.specialise(x, term.type)
        else:
            after = around(ret(x) if continuation is None else _enter(continuation, x))
        return reduce(_apply, [*more, rules.abstract(variable, after)], first)

    if (clause := clauses.clause_for(handler, operation)) is not None:
        return "handle operation", lambda: resumed(arguments[clause.place], *clause.types, *given)
    if clauses.passes(handler, operation):
        return "operation passes", lambda: resumed(operation, *given, term.type)
    return None


def _data_rule(term: Term) -> Redex | None:
    match term:
        case If(condition, then, otherwise) if (known := laws.literal_of(condition)) is not None:
            return "if beta", lambda: then if known.value else otherwise
        case Definition(_, body, None):
            return "unfold", lambda: body
        case App(function, pair) if (place := laws.projected_place(function)) is not None:
            head, items = laws.spine(pair)
            if laws.builtin_name(head) == "tuple":
                return "tuple beta", lambda: items[place]
            if (item := laws.literal_item(pair, place)) is not None:
                return "tuple beta", lambda: item
    return None
