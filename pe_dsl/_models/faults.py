"""The errors for a monad that is misused or exceeds a limit, and the checks that raise them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NoReturn

from pe_dsl._kernel.concurrency import CONCURRENT
from pe_dsl._kernel.constants import Operation
from pe_dsl._kernel.ranges import MOST_LISTED, LongRange
from pe_dsl._models.meanings import name_of, not_concurrent
from pe_dsl._support.errors import BudgetError, DepthError, ModelError, describe


def bare_value(monad: object, value: object, expected: str) -> ModelError:
    """The error for a `value` that is not a computation of `monad`, a monad or its name."""
    name = monad if isinstance(monad, str) else name_of(monad)
    return ModelError._at(
        f"a computation of {name} is {expected}, but got {describe(value)}",
        "`bind` takes a computation, and a function that returns one.",
        "Make a bare value a computation with `unit`.",
    )


def unhashable(monad: object, outcome: object) -> ModelError:
    return ModelError._at(
        f"{name_of(monad)} cannot hold the unhashable outcome {describe(outcome)}",
        "It merges equal outcomes, so each must be hashable, with any state and log in it.",
        "Use a tuple, a frozenset or a frozen dataclass; `ListMonad` takes any outcome.",
    )


def started(monad: object, parameter: str, computation: object, argument: object) -> Any:
    """Calls a computation that should be a function, such as one of `StateMonad`, on `argument`."""
    if not callable(computation):
        raise bare_value(monad, computation, f"a function of {parameter}")
    return computation(argument)


def as_pair(monad: object, expected: str, outcome: object) -> tuple[Any, Any]:
    if not isinstance(outcome, tuple) or len(outcome) != 2:
        raise bare_value(monad, outcome, expected)
    return outcome


def as_logged(monad: object, outcome: object) -> tuple[Any, tuple[Any, ...]]:
    if not (isinstance(outcome, tuple) and len(outcome) == 2 and type(outcome[1]) is tuple):
        raise bare_value(monad, outcome, "one that ends with `(result, tuple of entries)`")
    return outcome


def as_list(computation: object, monad: object = "ListMonad()") -> list[Any]:
    if not isinstance(computation, list):
        raise bare_value(monad, computation, "a list")
    return computation


def too_many_results(monad: str, limit: int, what: str = "results") -> BudgetError:
    return BudgetError._at(
        f"the program has more than {limit:,} {what}, which is the limit of {monad}",
        "They are all held in memory at once, and there may be no end to them.",
        f"Prune the search earlier, or raise the limit with `{monad}(limit=…)`.",
    )


def require_few_options(options: object, monad: str, limit: int) -> None:
    """Refuses a choice among a range that is too long for `monad` ever to get through.

    A range of up to `MOST_LISTED` numbers is allowed whatever the limit, since most of its paths
    may fail.
    """
    numbers = options.numbers if type(options) is LongRange else options
    if type(numbers) is range and numbers[max(limit, MOST_LISTED) :]:
        raise BudgetError._at(
            f"the choice among `{numbers}` has more than {limit:,} options, "
            f"which is the limit of {monad}",
            f"{monad} tries every option. `SearchMonad` and `sample` try only those they need.",
            f"Use one of those, choose among fewer, or raise the limit with `{monad}(limit=…)`.",
        )


def escaping(monad: object, operation: Operation) -> Callable[..., NoReturn]:
    """Makes the method for an operation that only a handler supports. The method raises.

    It is called if the operation is performed outside all the handlers that have a clause for it.
    """

    def escape(*_: object) -> NoReturn:
        if operation.declaration == CONCURRENT:
            raise not_concurrent(monad, operation)
        raise ModelError._at(
            f"`{operation.name}` has no handler here, and {name_of(monad)} gives it no meaning",
            "No handler with a clause for it is around this line. A clause runs outside its own.",
            "Put this part under the handler, or give the monad a meaning for the operation.",
        )

    return escape


def returned(monad: object, operation: Operation) -> Callable[..., NoReturn]:
    """Makes the continuation of an operation that must never return. Calling it raises."""

    def refuse(*_: object) -> NoReturn:
        raise ModelError._at(
            f"`{operation.name}` of {name_of(monad)} gave a result, but its type says it cannot",
            "It must give a computation that does not call the function passed to `bind`.",
        )

    return refuse


def overflow(monad: object) -> DepthError:
    return DepthError._at(
        f"the program nests too deeply in Python code: the `bind` of {name_of(monad)}, "
        "an algebra, or a function that calls back into it",
        "`run` cannot unwind the frames of those.",
        "Give the monad a method `loop(step, seed)`, or nest those calls less deeply.",
    )


def out_of_memory(monad: str) -> BudgetError:
    return BudgetError._at(
        f"memory ran out before the results reached the limit of {monad}",
        "They are all held in memory at once, and there may be no end to them.",
        f"Prune the search earlier. To stop sooner, lower the limit with `{monad}(limit=…)`.",
    )
