"""The laws of Eilenberg–Moore algebras and their homomorphisms, in terms of `extend`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from pe_dsl._kernel.terms import Term
from pe_dsl._models.meanings import as_algebra, name_of
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl._support.errors import PETypeError, public
from pe_dsl.algebras import FreeAlgebra
from pe_dsl.laws._model import Model, Observe, Source, as_function, as_source
from pe_dsl.laws._programs import TRIALS, EffectSource, Legend, RandomComputations, RandomFunction
from pe_dsl.laws._search import Settings, search
from pe_dsl.laws._trial import Trial, function_name
from pe_dsl.laws._verdicts import Evidence, InconclusiveError


def _into(
    algebra: Algebra, elements: Source | None
) -> Callable[[RandomComputations], RandomFunction[Any]]:
    """Random functions into the carrier."""
    if elements is not None:
        element = as_source(elements, "elements")
        return lambda programs: programs.table(lambda _: element(programs.choose))
    if isinstance(algebra, FreeAlgebra):
        return lambda programs: programs.function(programs.type())
    raise InconclusiveError._at(
        f"there is nothing to test: no element of {name_of(algebra)} is known",
        "Give some as `elements=`: a list, or a strategy such as `st.integers()`.",
    )


def _observer(algebra: Algebra, model: Model, trial: Trial, observe: Observe | None) -> Observe:
    if observe is None and isinstance(algebra, FreeAlgebra):
        return model.observer(trial.choose)
    return observe or (lambda element: element)


@public
def check_algebra(
    algebra: Algebra,
    monad: Monad,
    elements: Source | None = None,
    *,
    operations: Iterable[Term] | None = None,
    computations: Source | None = None,
    observe: Observe | None = None,
    settings: Settings | None = None,
    seed: int | None = None,
) -> Evidence:
    """Test the Eilenberg–Moore laws: `extend` respects the monad's `unit` and `bind`.

    `elements` is a strategy or a list for the carrier, and `observe` turns an element into data.
    The rest is as for `check_monad`.

    >>> from pe_dsl.algebras import Semilattice
    >>> from pe_dsl.monads import SetMonad
    >>> check_algebra(Semilattice(max, bottom=0), SetMonad(), range(5)).laws
    ('the unit law', 'the bind law')
    """
    extend = as_algebra(algebra).extend
    effects = EffectSource(Model(monad, operations, observe), computations)
    model, into = effects.model, _into(algebra, elements)
    unit, bind = model.monad.unit, model.monad.bind

    def test(trial: Trial) -> None:
        programs, see = (
            RandomComputations(effects, trial.choose),
            _observer(algebra, model, trial, observe),
        )
        middle, f = programs.type(), into(programs)
        x = programs.value(middle)
        trial.compare(
            "the unit law",
            ("extend(unit(x), f)", lambda: see(extend(unit(x), f))),
            ("f(x)", lambda: see(f(x))),
            Legend(x=x, f=f),
        )
        m, k = programs.program(programs.type()), programs.function(middle)
        for first in m, programs.bind(m, k):
            rest, last = k.view(), f.view()
            trial.compare(
                "the bind law",
                ("extend(bind(m, k), f)", lambda: see(extend(bind(first.make(), rest), last))),
                (
                    "extend(m, lambda x: extend(k(x), f))",
                    lambda: see(extend(first.make(), lambda x: extend(rest(x), last))),
                ),
                Legend(m=first, k=rest, f=last),
            )

    subject = f"{name_of(algebra)} as an algebra of {model.name}"
    observed, hints = observe is not None, model.hints(algebra)
    return search(subject, test, settings, seed, trials=TRIALS, observed=observed, hints=hints)


@public
def check_homomorphism(
    function: Callable[[Any], Any],
    source: Algebra,
    target: Algebra,
    monad: Monad,
    elements: Source | None = None,
    *,
    operations: Iterable[Term] | None = None,
    computations: Source | None = None,
    observe: Observe | None = None,
    settings: Settings | None = None,
    seed: int | None = None,
) -> Evidence:
    """Test that `function`, from the algebra `source` to `target`, commutes with every effect.

    `elements` are those of `source`, and `observe` turns an element of `target` into data.

    >>> from pe_dsl.algebras import Semilattice
    >>> from pe_dsl.monads import SetMonad
    >>> top, low = Semilattice(max, bottom=0), Semilattice(min, bottom=0)
    >>> check_homomorphism(lambda n: -n, top, low, SetMonad(), range(5)).laws
    ('the homomorphism law',)
    """
    if as_function(function, "function") is None:
        raise PETypeError._at("`function` must be a Python function, but got None")
    here, there = as_algebra(source).extend, as_algebra(target).extend
    effects = EffectSource(Model(monad, operations, observe), computations)
    model, into = effects.model, _into(source, elements)

    def test(trial: Trial) -> None:
        programs, see = (
            RandomComputations(effects, trial.choose),
            _observer(target, model, trial, observe),
        )
        m, f = programs.program(programs.type()), into(programs)
        trial.compare(
            "the homomorphism law",
            ("h(source.extend(m, f))", lambda: see(function(here(m.make(), f)))),
            (
                "target.extend(m, lambda x: h(f(x)))",
                lambda: see(there(m.make(), lambda x: function(f(x)))),
            ),
            Legend(m=m, f=f),
        )

    subject = f"{function_name(function, 'h')} from {name_of(source)} to {name_of(target)}"
    observed, hints = observe is not None, model.hints(function, source, target)
    return search(subject, test, settings, seed, trials=TRIALS, observed=observed, hints=hints)
