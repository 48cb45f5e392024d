"""Says where a proof about programs stuck, in the words of the user's own source.

The term of a program is full of temporaries and steps, which its author has never seen. So this
report gives the input and the case under study, and then the line that each side has reached. An
equation is shown only if it reads as Python, with a legend for the variables that it uses.
"""

from __future__ import annotations

from collections.abc import Sequence

from pe_dsl._forms.python.steps import step_of
from pe_dsl._kernel.constants import Literal
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import (
    Abs,
    App,
    Constant,
    Term,
    TypeAbs,
    TypeApp,
    Var,
    operation_of,
    subterms,
)
from pe_dsl._printing.formulas import Break, Formula, Phrase, Token, TokenStyle, abridged
from pe_dsl._printing.layout import formula
from pe_dsl._printing.sources import function_of, parameter_texts, place_of
from pe_dsl._support.source import Site
from pe_dsl.equality._constants import is_type_check
from pe_dsl.equality._laws import builtin_name, spine
from pe_dsl.equality._prover.equations import ROOM, Equation, formulas, line, prose
from pe_dsl.equality._prover.rules.context import Parting
from pe_dsl.equality._prover.rules.forms import Neutral
from pe_dsl.equality._values import Closure

_OPERATORS = {*"+ - * / // % ** & | ^ == != < <= > >= not abs tuple same".split()}  # noqa: SIM905
"""The builtins that print as Python writes them. `same` is a cast, which is left out."""


def named_sides(sides: tuple[Term, Term]) -> list[Formula | Break]:
    """A line for each side: the name and place of a program, or else the term."""

    def named(side: Term) -> Formula:
        if (function := function_of(side)) is None:
            return abridged(formula(side), ROOM)
        return _code(f"{place_of(function)}    {function.__name__}")

    return _left_and_right([named(side) for side in sides])


def where_stuck(
    sides: tuple[Term, Term], equations: Sequence[Equation], parting: Parting | None
) -> list[Formula | Break]:
    """The lines of the report. The first equation is the goal, and the others are assumed there."""
    inputs = _inputs(sides[0])
    goal, *given = equations
    case = [equation for equation in given if _reads_as_python(equation, inputs)]
    shown = [*case, goal] if _reads_as_python(goal, inputs) else case
    written, names = formulas(shown, without_casts=True)
    parts: list[Formula | Break] = []
    if inputs:
        parts += [*line(0, prose("for the input")), *line(2, _code(", ".join(inputs.values())))]
    if case:
        parts += line(0, prose("in the case where"))
        parts += [part for equation in written[: len(case)] for part in line(2, equation)]
    if parting is None:
        parts += [*line(0, prose("in")), *named_sides(sides)]
    else:
        parts += line(0, prose("when the two sides reach"))
        parts += _left_and_right([*map(_statement, parting, sides)])
    if len(shown) > len(case):
        parts += [*line(0, prose("where no rule shows that")), *line(2, written[-1])]
    made = [x for x in _variables(shown) if x.name not in inputs]
    if made:
        parts += line(0, prose("These values come from"))
        parts += [part for x in made for part in line(2, names[x], _code(f": {x.site.quote()}"))]
    return parts


def _code(text: str) -> Token:
    return Token(TokenStyle.CODE, text)


def _left_and_right(texts: Sequence[Formula]) -> list[Formula | Break]:
    return [*line(2, _code("left:  "), texts[0]), *line(2, _code("right: "), texts[1])]


def _inputs(side: Term) -> dict[str, str]:
    """The declaration of each parameter, by its name."""
    if (function := function_of(side)) is not None:
        return parameter_texts(function)
    names = []
    while isinstance(side, Abs | TypeAbs):
        if isinstance(side, TypeAbs) and side.variable.computation:
            break  # this is a `ret`
        names += [side.variable.name] if isinstance(side, Abs) else []
        side = side.body
    return {name: name for name in names}


def _variables(equations: Sequence[Equation]) -> list[Variable]:
    nodes = [node for a, _, b in equations for side in (a, b) for node in subterms(side)]
    return [*dict.fromkeys([node.variable for node in nodes if isinstance(node, Var)])]


def _reads_as_python(equation: Equation, inputs: dict[str, str]) -> bool:
    """Whether it has only literals, operators, and variables that the user can find."""

    def is_familiar(node: Term) -> bool:
        if isinstance(node, Var):
            return node.variable.name in inputs or node.variable.site.if_users is not None
        if isinstance(node, Constant):
            is_literal = isinstance(node.meaning, Literal)
            return is_literal or is_type_check(node) or builtin_name(node) in _OPERATORS
        return isinstance(node, App)

    sides = equation.left, equation.right
    return all(is_familiar(node) for side in sides for node in subterms(side))


def _statement(event: Neutral | None, side: Term) -> Formula:
    """The user's line of a side's next event, or as much as is known of it."""
    if event is None:
        function = function_of(side)
        return prose("its end") if function is None else _code(f"the end of {function.__name__}")
    if (loop := event.variable) is not None and loop.site.if_users and not event.pending:
        return Phrase(prose("a call of "), _code(f"{loop.name}, from {loop.site.quote()}"))
    # A `let` has the line of its statement, and the variable of a loop's `fix` that of the loop.
    closures = [it for it in (*event.pending, *event.arguments) if isinstance(it, Closure)]
    sites = [closure.binder.variable.site.if_users for closure in closures]
    site = next(filter(None, sites), None) or _last_call(event.head.term, side)
    if site is not None:
        return _code(site.quote())
    step = step_of(event.meaning)
    return abridged(formula(event.head.term), ROOM) if step is None else _code(step.text())


def _last_call(head: Term, side: Term) -> Site | None:
    """The line that performs an operation as a last statement, if there is just one such line."""
    operation = operation_of(head)

    def performs(call: App) -> bool:
        callee = spine(call)[0]
        is_named = operation is not None and getattr(callee, "name", None) == operation.name
        return is_named or (operation is not None and operation_of(callee) == operation)

    followed = {id(node.function) for node in subterms(side) if isinstance(node, TypeApp)}
    last = [node for node in subterms(side) if id(node) not in followed]
    calls = [node for node in last if isinstance(node, App) and performs(node)]
    sites = {str(it.site): it.site for it in calls if it.site and it.site.if_users}
    return sites.popitem()[1] if len(sites) == 1 else None
