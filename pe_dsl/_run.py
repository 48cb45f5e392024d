"""The everyday way to run a term. The compiler is loaded when it is first needed."""

from __future__ import annotations

from typing import Any

from pe_dsl._errors import public
from pe_dsl._interpreter.terms import interpret
from pe_dsl._kernel.terms import Term
from pe_dsl._models.entry import checked_request
from pe_dsl._models.limits import require_count
from pe_dsl._models.protocols import Algebra, Monad


@public
def run(
    term: Term,
    monad: Monad | None = None,
    *,
    at: Algebra | None = None,
    steps: int | None = None,
    max_depth: int = 4_000_000,
) -> Any:
    """The meaning of a closed term in `monad`, as a Python value.

    The term is compiled for that kind of monad, once. With `at`, a term of type ∀X̲. B is taken at
    that algebra. `steps` limits the calls of recursive functions, and `max_depth` how many calls
    may wait for a result at one time.

    >>> from pe_dsl import ret
    >>> run(ret(1))
    1
    """
    from pe_dsl._compiler.machine import Machine
    from pe_dsl._compiler.plan import choose_strategy
    from pe_dsl._compiler.program import cache_of, program_for

    term, model, budget = checked_request("run", term, monad, at, steps)
    require_count(max_depth, "max_depth")
    survey = cache_of(term).survey
    if survey.needs_an_algebras_control:
        return interpret(term, model, at=at, steps=steps)
    survey.needs.meanings(model)
    strategy, base = choose_strategy(survey, model, counts_steps=budget is not None)
    machine = Machine(program_for(term, strategy), survey, model, base, budget, max_depth)
    return machine.enter(lambda: machine.result(machine.value(), term.type, at))


@public
def generated_source(term: Term, monad: Monad | None = None) -> str:
    """The Python that `run(term, monad)` executes. It is for reading, and changes between releases.

    >>> from pe_dsl import INT, lam
    >>> "* 2" in generated_source(lam(INT, lambda x: x * 2))
    True
    """
    from pe_dsl._compiler.plan import choose_strategy
    from pe_dsl._compiler.program import cache_of, program_for

    term, model, _ = checked_request("generated_source", term, monad, None, None)
    survey = cache_of(term).survey
    survey.needs.meanings(model)
    return program_for(term, choose_strategy(survey, model, counts_steps=False)[0]).module.source
