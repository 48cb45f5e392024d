"""The everyday way to run a term. The compiler is loaded when it is first needed."""

from __future__ import annotations

from collections.abc import Awaitable
from functools import partial
from typing import Any

from pe_dsl._forms.calculus.bang import as_statement
from pe_dsl._forms.python import requests
from pe_dsl._interpreter.engine import interpret
from pe_dsl._kernel.terms import Term
from pe_dsl._machine.core.contexts import Context
from pe_dsl._machine.core.frames import MAX_DEPTH
from pe_dsl._machine.coroutines.inheriting import PLACE, run_inside
from pe_dsl._machine.entering import as_a_call, entered, is_special
from pe_dsl._models.entry import checked_request
from pe_dsl._models.limits import require_count
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl._support.errors import public
from pe_dsl.monads import AsyncMonad


@public
def run(
    term: Term,
    monad: Monad | None = None,
    *,
    at: Algebra | None = None,
    steps: int | None = None,
    max_depth: int = MAX_DEPTH,
) -> Any:
    """The meaning of a closed term in `monad`, as a Python value.

    The term is compiled for that kind of monad, once. With `at`, a term of type ∀X̲. B is taken at
    that algebra. `steps` limits the calls of recursive functions, and `max_depth` how many calls
    may wait for a result at one time.

    >>> from pe_dsl import ret
    >>> run(ret(1))
    1
    """
    if is_special(term):
        return entered(
            partial(run, at=at, steps=steps, max_depth=max_depth), term, monad, at is None
        )
    import pe_dsl._compiler.running as running

    is_plain = at is None and steps is None
    if not isinstance(term, Term) or term._free is not None:
        term = checked_request("run", term, monad, at, steps)[0]
    function, arguments = running.prepared(term)
    if is_plain and (linked := running.remembered(function, monad, max_depth)):
        return running.result(linked, term.type, arguments, None)
    term, model, budget = checked_request("run", term, monad, at, steps)
    require_count(max_depth, "max_depth")
    if running.is_interpreted(function):
        return interpret(term, model, at=at, steps=steps)
    linked = running.link(function, model, at is not None, budget, max_depth)
    if is_plain:
        running.remember(function, monad, linked)
    if budget is None:
        return running.result(linked, term.type, arguments, at)
    return budget.start(lambda: running.result(linked, term.type, arguments, at))


@public
def generated_source(term: Term, monad: Monad | None = None) -> str:
    """The Python that `run(term, monad)` executes. It is for reading, and changes between releases.

    >>> from pe_dsl import INT, lam
    >>> "* 2" in generated_source(lam(INT, lambda x: x * 2))
    True
    """
    from pe_dsl._compiler import running

    term, model, _ = checked_request("generated_source", term, monad, None, None)
    linked = running.link(running.called(term), model, False, None, MAX_DEPTH)
    return linked.compiled.module.source()


@public
def explain(term: Term, monad: Monad | None = None) -> str:
    """A few lines on how `run(term, monad)` will carry the term out. Nothing is run.

    For each slower way that `run` will take, the text gives the line that causes it, the reason
    and the cure. It is for reading, and changes between releases.

    >>> from pe_dsl import ret
    >>> print(explain(ret(1)))
    `run` compiles this term to plain Python functions.
    It takes no slower way.
    """
    from pe_dsl._compiler.explaining import explanation

    if is_special(term):
        given: list[tuple[Term, Monad | None]] = []
        entered(lambda *request: given.append(request), term, monad, True)
        return explain(*given[0])
    term, model, _ = checked_request("explain", term, monad, None, None)
    return explanation(term, model)


_ASYNC = AsyncMonad()


def _run_in_task(computation: object) -> Awaitable[Any]:
    """What `await computation` means in a coroutine that asyncio steps, and no run does."""
    place = PLACE.get()
    if isinstance(place, Context):
        return run_inside(place, computation)
    term, _ = as_statement(as_a_call(computation), "what follows `await`")
    return run(term, _ASYNC if place is None else place.inherited_monad())  # type: ignore[no-any-return]


requests.Undriven.run = _run_in_task
