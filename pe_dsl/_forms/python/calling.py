"""Terms that call a Python function when they run, on the values of other terms."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from inspect import isawaitable

from pe_dsl._forms.python.gradual import Held, as_python, awaited
from pe_dsl._forms.python.requests import is_within_a_run
from pe_dsl._forms.python.steps import step
from pe_dsl._forms.sequencing import sequence, unit
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import Builtin
from pe_dsl._kernel.terms import Term, TermVariable
from pe_dsl._kernel.types import DYNAMIC
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.source import HERE, user_site


class SharedFunction(partial[object]):
    """A Python function in a term, which all paths of a run share. No fork looks inside it."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(getattr(self.func, "__name__", "function"))


class FunctionOfAPath(SharedFunction):
    """A Python function that was put into a term during a run, so a fresh run would make another.

    A path that holds one is replayed. Only a computation that has begun since then shares it.
    """

    __slots__ = ()


def in_a_term(function: Callable[..., object]) -> SharedFunction:
    """Wrap a Python function that is to be a literal."""
    return (FunctionOfAPath if is_within_a_run() else SharedFunction)(function)


def called(function: Term, arguments: Sequence[Term]) -> Term:
    """The computation, of type !Any, that gives `function(*arguments)` for a Python function."""
    holes = ", ".join([f"_{place + 1}" for place in range(len(arguments))])
    call = step(f"_0({holes})", len(arguments) + 1, name="call")
    return call(DYNAMIC, function, *map(as_python, arguments), site=user_site())


def called_and_awaited(function: Term, arguments: Sequence[Term]) -> Term:
    """As `called`, but if the function gives a computation, that is carried out."""
    outcome = TermVariable("m", HERE, DYNAMIC)
    rest = awaited(rules.apply(_AS_COMPUTATION, rules.use(outcome)))
    return sequence(called(function, arguments), outcome, rest, "a call")


def _as_computation(outcome: object) -> object:
    if isinstance(outcome, Term):
        is_computation = outcome.type == C_ZERO or types.unbang(outcome.type) is not None
        return outcome if is_computation else unit(outcome)
    return outcome if isawaitable(outcome) else Held(None, _RETURN, 0, (outcome,))


_X = TermVariable("x", HERE, DYNAMIC)
_RETURN = rules.abstract(_X, unit(rules.use(_X)))
_AS_COMPUTATION = rules.constant(
    Builtin("as_computation", 1, "{f}({0})", _as_computation), types.Arrow(DYNAMIC, DYNAMIC)
)
