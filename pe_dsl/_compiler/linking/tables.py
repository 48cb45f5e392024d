"""From the table that an entry gives to a value of `SetMonad` or `DistMonad`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from pe_dsl._compiler.runtime.tables.bounds import Bounds
from pe_dsl._compiler.runtime.tables.calls import Procedure, Solver
from pe_dsl._compiler.runtime.tables.preexisting import (
    CannotGoOn,
    Lasting,
    Preexisting,
    cannot_copy,
)
from pe_dsl._compiler.runtime.tables.presumption import WrongPresumption
from pe_dsl._compiler.runtime.tables.rounds import DistRounds
from pe_dsl._compiler.runtime.tables.table import Table, Weights, shares_of
from pe_dsl._forms.python.gradual import unchanged
from pe_dsl._heap.keys import Key, is_plain, key, value_of
from pe_dsl._models.faults import out_of_memory
from pe_dsl._models.protocols import Again
from pe_dsl._support.memory import let_go
from pe_dsl.monads import DistMonad, SetMonad
from pe_dsl.monads._merging import Tally, is_negligible, pairs

_HORIZON = 8  # calls, at first


def tabulated(
    entry: Procedure,
    monad: DistMonad | SetMonad,
    plain: Sequence[int],
    max_depth: int,
    outside: Preexisting | None,
    *given: object,
) -> object:
    """Run an entry, and give the monad's value. There is an `outside` if the term has objects.

    The code expects plain arguments at the places `plain`, and is told if they are not.
    """
    weighs = isinstance(monad, DistMonad)
    tolerance = allowance = monad._tolerance if isinstance(monad, DistMonad) else Fraction(0)
    trusted, horizon = all(is_plain(given[place]) for place in plain), _HORIZON
    if outside is not None:
        outside.require_restorable()
        for place in plain:  # an instance of a subclass of `int` may have attributes
            if id(given[place]) in outside.given:
                raise cannot_copy(given[place])
    try:
        while True:  # several loops may each give up some weight, so it may take another try
            solver = Solver(monad, weighs, trusted, max_depth, allowance, horizon, outside)
            try:
                table = _table(solver, entry, given, outside)
            except WrongPresumption as wrong:
                assert outside is not None
                outside.tries += 1
                outside.changing |= wrong.changing
                outside.restore()
                continue
            if _is_near(table, tolerance, solver.has_cut_calls):
                return _distribution(table, monad) if weighs else _set(table, monad)
            allowance, horizon = allowance / 4, horizon * 2
            if outside is not None:
                outside.restore()
    except MemoryError as error:
        let_go(error)
        solver = table = None  # type: ignore[assignment]
    raise out_of_memory(type(monad).__name__)


def _table(
    solver: Solver, entry: Procedure, given: tuple[object, ...], outside: Preexisting | None
) -> Table:
    try:
        table = solver.run(entry, given)
    except CannotGoOn as refusal:
        refusal.is_final = solver.freezer is not None
        raise
    except Exception:
        if (freezer := solver.freezer) is not None:
            freezer.finish()
        raise
    if (freezer := solver.freezer) is None:
        return table
    weights: Weights = {}
    freezer.finish()
    lasting = Lasting(outside) if outside is not None and outside.given else unchanged
    for state, weight in table.weights.items():
        result = key(lasting(freezer.thaw(state, 1)[0]))
        weights[result] = weights.get(result, 0) + weight
    freezer.finish()
    return Table(weights, table.denominator, table.lost)


def solved(monad: Any, step: Callable[[Any], Any], seed: object) -> Any:
    """`monad.loop(step, seed)`, where a seed that comes back is the very same object."""
    bounds = Bounds(monad, True, monad._tolerance)
    rounds = DistRounds(bounds, seed, counts=False)
    for states, again, ended in rounds:
        rounds.ledger.begin(states, (again, ended))
        for state, weight in states.items():
            outcomes, denominator = shares_of(pairs(step(state)))
            weight *= rounds.ledger[denominator]
            for outcome, share in outcomes:
                to, its = (again, outcome.seed) if type(outcome) is Again else (ended, key(outcome))
                to[its] = to.get(its, 0) + weight * share
            if len(again) + len(ended) > bounds.limit:
                bounds.overflow()
    return _distribution(rounds.table, monad)


def _is_near(table: Table, tolerance: Fraction, has_cut_calls: bool) -> bool:
    """A recursion that was cut off may be merely deep, with evidence that makes weights small."""
    if not has_cut_calls:
        return bool(table.lost <= tolerance)
    return is_negligible(
        table.lost, Fraction(sum(table.weights.values()), table.denominator), tolerance
    )


def _set(table: Table, monad: Any) -> Any:
    if Key not in map(type, table.weights):
        return frozenset(table.weights)
    return monad.choose(map(value_of, table.weights))


def _distribution(table: Table, monad: Any) -> Any:
    total = table.denominator
    outcomes = [(value_of(its), Fraction(weight, total)) for its, weight in table.weights.items()]
    return Tally(monad, outcomes).as_dict()
