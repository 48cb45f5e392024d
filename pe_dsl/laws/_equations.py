"""Equations between terms, tested in random contexts."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Sequence

from hypothesis.errors import HypothesisException

from pe_dsl._forms.calculus.binders import curried
from pe_dsl._forms.calculus.bodies import require_body
from pe_dsl._forms.calculus.literals import as_alike, as_term
from pe_dsl._forms.calculus.types import as_type
from pe_dsl._interpreter.engine import interpret
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import Axiom, Literal
from pe_dsl._kernel.terms import App, Constant, Term, TermVariable, Var, subterms
from pe_dsl._kernel.types import Type
from pe_dsl._models.entry import as_closed
from pe_dsl._models.meanings import Needs
from pe_dsl._models.mutability import literals_in, with_literals
from pe_dsl._models.protocols import Monad
from pe_dsl._printing.sources import has_programs
from pe_dsl._run import run
from pe_dsl._support.errors import PEError, PETypeError, describe, public
from pe_dsl._support.source import HERE, parameter_names
from pe_dsl.laws._constants import hints_of
from pe_dsl.laws._counterexamples import argument_names, program_report, term_text
from pe_dsl.laws._model import Model, Observe, any_monad
from pe_dsl.laws._probes import Probes, takes_computations
from pe_dsl.laws._search import Settings, search
from pe_dsl.laws._trial import Raises, Trial, function_name
from pe_dsl.laws._verdicts import Evidence
from pe_dsl.monads import DistMonad, SetMonad
from pe_dsl.monads._transformer import layers
from pe_dsl.strategies._choices import DeadEnd

STEPS = 2000
"""An example whose recursion goes on for longer is passed over."""

UNTESTED = (
    "An example was lost if an argument had no value of its type, or both sides raised, "
    "or one of them did not finish.\n  "
    "List a value of each awkward type in `operations=`, or wrap the terms in a function "
    "that turns any argument into one on which they return."
)


def compare_terms(
    trial: Trial,
    model: Model,
    law: str,
    sides: Sequence[tuple[str, Term]],
    named: Sequence[tuple[str, Term]] = (),
) -> None:
    """Test that two closed terms of one type, each with its text, agree in a random context."""
    (left, first), (right, second) = sides
    probes, is_python = Probes(trial.choose, model.context), has_programs([first, second])
    with TermVariable("t", HERE, first.type) as hole:
        body = probes.probe(rules.use(hole))
        context = rules.abstract(hole, body)
    observe: Observe = _as_it_is
    if types.unbang(body.type):
        # A long input makes a long run, of which a tree would show only the beginning.
        walks = is_python and bool(trial.choose.hints.sizes) and trial.choose.below(3) < 2
        observe = model.observer(trial.choose, walks=walks)

    arguments = _plain_arguments(body) if is_python else None

    def value(term: Term) -> object:
        if arguments is None or literals_in(term):
            return evaluated(_with_own_objects(rules.apply(context, term)), model.monad)
        # The program alone is compiled once, where each call of it would be compiled anew.
        result = run(term, model.monad, steps=STEPS)
        return result(*copy.deepcopy(arguments)) if arguments else result

    def outcome(term: Term) -> object:
        try:
            return observe(value(term))
        except (PEError, RecursionError, DeadEnd, HypothesisException):
            raise
        except Exception as error:
            # A program may raise anything. Otherwise, an error that no operator raises is a fault
            # in the monad or in `observe`.
            if not (is_python or isinstance(error, ArithmeticError | LookupError | ValueError)):
                raise
            return Raises(type(error), str(error))

    def inputs() -> list[str]:
        if is_python:
            given = [*named, *zip(argument_names(first), probes.given, strict=False)]
            return [f"{name} = {term_text(term)}" for name, term in given]
        lines = [f"{name} = {term!r}" for name, term in named]
        return lines if body.type is first.type else [*lines, f"each side given to {context!r}"]

    def report(a: object, b: object) -> list[str]:
        return program_report(inputs(), sides, a, b)

    both = (left, lambda: outcome(first)), (right, lambda: outcome(second))
    trial.compare_if_finished(law, *both, inputs, report=report if is_python else None)


def _plain_arguments(call: Term) -> list[object] | None:
    """The values of the aᵢ if the term is t(a₁)…(aₙ) for a variable t and some literals."""
    values: list[object] = []
    while isinstance(call, App):
        argument = call.argument
        if not (isinstance(argument, Constant) and isinstance(argument.meaning, Literal)):
            return None
        values.insert(0, argument.meaning.value)
        call = call.function
    return values if isinstance(call, Var) else None


def _as_it_is(value: object) -> object:
    return value


def evaluated(term: Term, monad: Monad) -> object:
    """The value of a closed term, within the budget of `STEPS`.

    The interpreter is used where it can be, because it starts faster and assumes no law of the
    monad. But it forks a program slowly, and it follows a retry loop under `SetMonad` or
    `DistMonad` for ever, where `run` solves the loop.
    """
    recurses = any(type(it) is Constant and it.meaning is Axiom.FIX for it in subterms(term))
    *_, base = layers(monad)
    is_compiled = has_programs([term]) or (recurses and isinstance(base, SetMonad | DistMonad))
    return (run if is_compiled else interpret)(term, monad, steps=STEPS)


def _with_own_objects(term: Term) -> Term:
    """The term with copies of its mutable literals, if it may change them.

    The other side of the equation then gets those objects as they first were.
    """
    objects = literals_in(term)
    may_change = objects and Needs.of(subterms(term)).mutates
    return with_literals(term, copy.deepcopy(objects)) if may_change else term


def _as_sides(left: object, right: object, entry: str) -> tuple[Term, Term]:
    first, second = as_alike(left, right, f"each side of `{entry}`")
    rules.require_type(second, first.type, "the right side, like the left,")
    return first, second


@public
def check_equal(
    left: Term,
    right: Term,
    monad: Monad | None = None,
    *,
    operations: Iterable[Term] | None = None,
    observe: Observe | None = None,
    settings: Settings | None = None,
    seed: int | None = None,
) -> Evidence:
    """Test that two closed terms of any one type are equal in `monad`, or else in every monad.

    Both are given the same random types and arguments, which use `operations`, until data is left.

    >>> from pe_dsl import INT, Bang, lam, let, ret
    >>> check_equal(lam(Bang(INT), lambda m: let(m, ret)), lam(Bang(INT), lambda m: m)).laws
    ('equality',)
    """
    sides = [as_closed(side, "check_equal") for side in _as_sides(left, right, "check_equal")]
    model = Model(any_monad(monad), operations, observe, sides)
    if takes_computations(sides[0].type):
        model.require_effects()

    is_python = has_programs(sides)
    names = [*map(term_text, sides)] if is_python else ["left", "right"]
    named = list(zip(names, sides, strict=True))

    def test(trial: Trial) -> None:
        compare_terms(trial, model, "equality", named, () if is_python else named)

    subject = f"two {'programs' if is_python else 'terms'} in {model.name}"
    hints = hints_of(sides)
    return search(subject, test, settings, seed, trials=2, untested=UNTESTED, hints=hints)


@public
def check_equation(
    equation: Callable[..., tuple[object, object]],
    parameters: Sequence[Type],
    monad: Monad | None = None,
    *,
    operations: Iterable[Term] | None = None,
    observe: Observe | None = None,
    settings: Settings | None = None,
    seed: int | None = None,
) -> Evidence:
    """Test a law of your own: `equation` takes a term of each type and returns the two sides.

    >>> from pe_dsl import INT, let
    >>> from pe_dsl.effects import State
    >>> from pe_dsl.monads import StateMonad
    >>> cell = State(INT)
    >>> def put_put(x, y):
    ...     return let(cell.put(x), lambda _: cell.put(y)), cell.put(y)
    >>> check_equation(put_put, [INT, INT], StateMonad(cell)).laws
    ('`put_put`',)
    """
    if not isinstance(parameters, list | tuple):
        raise PETypeError._at(
            f"`parameters` must be a list of types, but got {describe(parameters)}"
        )
    tys = [as_type(ty, "each parameter of `check_equation`") for ty in parameters]
    function = require_body(equation, len(tys), "check_equation")
    texts: list[str] = []
    written: list[Term] = []

    def paired(result: object) -> Term:
        if not isinstance(result, tuple) or len(result) != 2:
            got = "one term" if isinstance(result, Term) else describe(result)
            raise PETypeError._at(
                f"an equation returns its two sides, but this one returns {got}",
                "Write `return left, right`, with a comma in place of `==`.",
            )
        sides = _as_sides(*result, "check_equation")
        texts.extend(map(term_text if has_programs(sides) else repr, sides))
        written.extend(sides)
        return as_term(sides, "the sides")

    both = as_closed(curried(tys, function, "check_equation", paired), "check_equation")
    model = Model(any_monad(monad), operations, observe, [both])
    result = types.signature(both.type, len(tys))[1]
    if takes_computations(types.arrows(tys, result._parts[0])):
        model.require_effects()
    names = [*parameter_names(function), *["x"] * len(tys)]
    law = function_name(function, "the equation")

    def test(trial: Trial) -> None:
        probes = Probes(trial.choose, model.context)
        arguments = [probes.argument(ty) for ty in tys]
        pair = both(*arguments) if arguments else both
        sides = [(text, pair[place]) for place, text in enumerate(texts)]
        compare_terms(trial, model, law, sides, list(zip(names, arguments, strict=False)))

    hints = hints_of(written)
    return search(model.name, test, settings, seed, trials=2, untested=UNTESTED, hints=hints)
