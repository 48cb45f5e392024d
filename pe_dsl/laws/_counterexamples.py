"""Writes a counterexample about programs in Python's words, with the input first.

The term of a program would tell its author little, and so would two trees of operations that
differ in their fiftieth node. The report gives the input, the operations on which the two sides
agree, what each does next, and the source of each.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, groupby, repeat, takewhile

from pe_dsl._kernel.constants import Literal
from pe_dsl._kernel.terms import Abs, App, Constant, Term, TypeAbs, TypeApp
from pe_dsl._printing.sources import (
    function_of,
    outermost_programs,
    parameter_texts,
    place_of,
    source_lines,
)
from pe_dsl.laws._observation import Asked, Walk
from pe_dsl.laws._trial import Raises, same, shown
from pe_dsl.monads import Done

_MOST_PROGRAMS, _MOST_LINES = 4, 12  # of source, so that the whole report fits on a screen
_MOST_OPERATIONS = 8  # before the difference; the last ones are those that explain it
_LONG = 8  # a longer container is shown with its length, which nobody can count at a glance


def term_text(term: Term) -> str:
    """A term as the user would write it: a program by its name, and data as in Python."""
    if (function := function_of(term)) is not None:
        return function.__name__
    if not (isinstance(term, Constant) and isinstance(term.meaning, Literal)):
        return repr(term)
    value = term.meaning.value
    if (
        isinstance(value, str | bytes | list | tuple | set | frozenset | dict)
        and len(value) > _LONG
    ):
        return f"{shown(value)}  (length {len(value)})"
    return shown(value)


def argument_names(term: Term) -> Iterator[str]:
    """The names of the arguments that a term takes one after another, without end."""
    names: list[str] = []
    given = 0
    while function_of(term) is None and isinstance(term, Abs | TypeAbs | App | TypeApp):
        names += [term.variable.name] if isinstance(term, Abs) else []
        given += isinstance(term, App)
        term = term.body if isinstance(term, Abs | TypeAbs) else term.function
    if (function := function_of(term)) is not None:
        names += [*parameter_texts(function)][given:]
    return chain(names, repeat("a further argument"))


def program_report(
    inputs: Sequence[str], sides: Sequence[tuple[str, Term]], left: object, right: object
) -> list[str]:
    """The lines of the report, for two sides that gave the observations `left` and `right`."""
    lines = ["for the input", *[f"  {line}" for line in inputs]] if inputs else []
    agreed, left, right = _first_difference(left, right)
    if agreed:
        lines += ["after both sides have performed", *_abridged(agreed)]
    lines += [f"left side:  {_next_move(left)}", f"right side: {_next_move(right)}"]
    for name, (text, _) in zip(("left", "right"), sides, strict=True):
        lines.append(f"the {name} side is {text}".replace("\n", "\n  "))
    for function in outermost_programs([term for _, term in sides])[:_MOST_PROGRAMS]:
        lines += [place_of(function), *[f"  {it}" for it in source_lines(function, _MOST_LINES)]]
    return lines


def _first_difference(left: object, right: object) -> tuple[list[str], object, object]:
    """The operations and answers on the way to where two observations differ, and what is there."""
    agreed: list[str] = []
    while isinstance(left, Asked) and isinstance(right, Asked) and same(left.call, right.call):
        pairs = zip(left.then.pairs, right.then.pairs, strict=False)
        found = next(((x, a, b) for (x, a), (_, b) in pairs if not same(a, b)), None)
        if found is None:
            break
        agreed.append(_answered(left.call, found[0]))
        _, left, right = found
    if isinstance(left, Walk) and isinstance(right, Walk):
        shared = [*takewhile(lambda both: same(*both), zip(left.moves, right.moves, strict=False))]
        agreed += [_answered(*move) for move, _ in shared]
        left, right = left.after(len(shared)), right.after(len(shared))
    return agreed, left, right


def _answered(call: Asked, answer: object) -> str:
    return shown(call) if answer is None else f"{shown(call)}, answered with {shown(answer)}"


def _abridged(operations: Sequence[str]) -> list[str]:
    runs = [(text, len([*run])) for text, run in groupby(operations)]
    lines = [f"  {text}" + f"  ({count} times)" * (count > 1) for text, count in runs]
    earlier = sum(count for _, count in runs[:-_MOST_OPERATIONS])
    return [f"  {earlier} earlier operations, and then"] * bool(earlier) + lines[-_MOST_OPERATIONS:]


def _next_move(observation: object) -> str:
    if isinstance(observation, Asked):
        return (
            f"performs {shown(observation if observation.operation.scopes else observation.call)}"
        )
    if isinstance(observation, Done):
        return f"returns {shown(observation.value)}"
    return shown(observation) if isinstance(observation, Raises) else f"gives {shown(observation)}"
