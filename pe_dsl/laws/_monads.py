"""The laws of a monad, and of what else it declares: `commutative` and `loop`."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import product
from typing import Any

from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import INT
from pe_dsl._models.protocols import Again, Monad
from pe_dsl._support.errors import public
from pe_dsl.laws._model import Model, Observe, Source
from pe_dsl.laws._programs import (
    TRIALS,
    EffectSource,
    Legend,
    RandomComputation,
    RandomComputations,
    RandomFunction,
)
from pe_dsl.laws._search import Settings, search
from pe_dsl.laws._trial import Trial
from pe_dsl.laws._verdicts import Evidence
from pe_dsl.monads._transformer import Transformer

_CHEAP = 24  # calls of the functions in one instance of a law


class _MonadTrial:
    def __init__(self, effects: EffectSource, trial: Trial, starts: int | None = None) -> None:
        self.trial = trial
        self.programs = RandomComputations(effects, trial.choose)
        self.observe = effects.model.observer(trial.choose, starts)
        self.monad: Any = effects.model.monad

    def law(self, name: str, sides: dict[str, Callable[[], object]], **named: object) -> None:
        (left, first), (right, second) = sides.items()
        self.trial.compare(
            name,
            (left, lambda: self.observe(first())),
            (right, lambda: self.observe(second())),
            Legend(**named),
        )

    def monad_laws(self) -> None:
        programs, unit, bind = self.programs, self.monad.unit, self.monad.bind
        source = programs.type()
        target = programs.type() if self.trial.choose.below(3) == 2 else source
        m, f = programs.program(source), programs.function(target)
        self.law(
            "right identity", {"bind(m, unit)": lambda: bind(m.make(), unit), "m": m.make}, m=m
        )
        other = programs.function(programs.type())
        for x in self._arguments(programs.value(programs.type())):
            h = other.view()
            self.law(
                "left identity",
                {"bind(unit(x), f)": lambda: bind(unit(x), h), "f(x)": lambda: h(x)},
                x=x,
                f=h,
            )
        g = programs.function(target if source == target else programs.type())
        # Drawing costs more than running, so the same parts are tried in every order that fits.
        # That is not so of a large program under several layers.
        is_stack = isinstance(self.monad, Transformer)
        for first, second in product((f, g), (g, f)) if source == target else [(f, g)]:
            if self._associativity(m, first, second) > _CHEAP and is_stack:
                break

    def _arguments(self, value: object) -> list[object]:
        """The arguments to try. One is itself a computation, to catch a monad that flattens."""
        nested = self.monad.unit(value)
        with suppress(TypeError, ValueError):
            if {nested} == {self.monad.unit(value)}:
                return [value, nested]
        return [value]

    def _associativity(
        self,
        m: RandomComputation,
        f: RandomFunction[RandomComputation],
        g: RandomFunction[RandomComputation],
    ) -> int:
        """Tests associativity, and gives the number of calls of `f` and `g` that it made."""
        bind = self.monad.bind
        f, g = f.view(), g.view()
        self.law(
            "associativity",
            {
                "bind(bind(m, f), g)": lambda: bind(bind(m.make(), f), g),
                "bind(m, lambda x: bind(f(x), g))": lambda: bind(m.make(), lambda x: bind(f(x), g)),
            },
            m=m,
            f=f,
            g=g,
        )
        return f.calls + g.calls

    def commutativity(self) -> None:
        programs, unit, bind = self.programs, self.monad.unit, self.monad.bind
        m, n = programs.program(programs.type(), 1), programs.program(programs.type(), 1)
        self.law(
            "commutativity",
            {
                "bind(m, lambda x: bind(n, lambda y: unit((x, y))))": lambda: bind(
                    m.make(), lambda x: bind(n.make(), lambda y: unit((x, y)))
                ),
                "bind(n, lambda y: bind(m, lambda x: unit((x, y))))": lambda: bind(
                    n.make(), lambda y: bind(m.make(), lambda x: unit((x, y)))
                ),
            },
            m=m,
            n=n,
        )

    def loop(self) -> None:
        programs, choose, monad = self.programs, self.trial.choose, self.monad

        def outcome(seed: int) -> RandomComputation:
            """Each round has a smaller seed, so that the loop ends."""
            next_seed = choose.below(seed + 1) - 1
            return programs.unit(programs.value(INT) if next_seed < 0 else Again(next_seed))

        step = programs.table(
            lambda seed: programs.bind(
                programs.program(INT, 1), programs.table(lambda _: outcome(seed))
            )
        )

        def unfolded(seed: int) -> object:
            return monad.bind(
                step(seed), lambda x: unfolded(x.seed) if type(x) is Again else monad.unit(x)
            )

        seed = choose.below(4)
        self.law(
            "the law of `loop`",
            {
                "loop(step, seed)": lambda: monad.loop(step, seed),
                "bind(step(seed), repeat while the result is an Again)": lambda: unfolded(seed),
            },
            seed=seed,
            step=step,
        )

    def long_loop(self) -> None:
        unit, rounds = self.monad.unit, sys.getrecursionlimit()

        def counted() -> object:
            try:
                return self.observe(self.monad.loop(lambda n: unit(n and Again(n - 1)), rounds))
            except RecursionError:
                return RecursionError

        self.trial.compare(
            "the constant stack of `loop`",
            (f"loop(lambda n: unit(Again(n - 1) if n else 0), {rounds})", counted),
            ("unit(0)", lambda: self.observe(unit(0))),
            Legend(),
        )


@public
def check_monad(
    monad: Monad,
    operations: Iterable[Term] | None = None,
    *,
    computations: Source | None = None,
    observe: Observe | None = None,
    settings: Settings | None = None,
    seed: int | None = None,
) -> Evidence:
    """Test the three monad laws, and `commutative = True` and `loop` where the monad has them.

    Computations nest the monad's `operations`, or the `computations` of a strategy or a list.
    `observe` turns one into data, if `==` cannot compare it. A library monad needs none of these.

    >>> from pe_dsl import STR, UNIT, operation
    >>> class Logging:
    ...     def unit(self, x): return (x, "")
    ...     def bind(self, m, f): return (y := f(m[0]))[0], m[1] + y[1]
    ...     def log(self, line): return (None, line)
    >>> check_monad(Logging(), [operation("log", STR, returns=UNIT)]).laws
    ('right identity', 'left identity', 'associativity')
    """
    effects = EffectSource(Model(monad, operations, observe), computations)
    model = effects.model
    has_loop = callable(getattr(model.monad, "loop", None))
    loop_is_short = False

    def test(trial: Trial) -> None:
        nonlocal loop_is_short
        laws = _MonadTrial(effects, trial, starts=1)  # each trial draws its own
        laws.monad_laws()
        if getattr(model.monad, "commutative", False) is True:
            laws.commutativity()
        if has_loop and not trial.choose.below(2):
            laws.loop()
            if not loop_is_short:  # once is enough
                laws.long_loop()
                loop_is_short = True

    return search(
        model.name,
        test,
        settings,
        seed,
        trials=TRIALS,
        observed=observe is not None,
        hints=model.hints(),
    )


@public
def check_commutative(
    monad: Monad,
    operations: Iterable[Term] | None = None,
    *,
    computations: Source | None = None,
    observe: Observe | None = None,
    settings: Settings | None = None,
    seed: int | None = None,
) -> Evidence:
    """Test that the order of two independent computations never shows. See `check_monad`.

    >>> from pe_dsl.monads import SetMonad
    >>> check_commutative(SetMonad()).laws
    ('commutativity',)
    """
    effects = EffectSource(Model(monad, operations, observe), computations)
    return search(
        effects.model.name,
        lambda trial: _MonadTrial(effects, trial).commutativity(),
        settings,
        seed,
        trials=TRIALS,
        observed=observe is not None,
        hints=effects.model.hints(),
    )
