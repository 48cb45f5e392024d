"""Runs the compiler's passes in order. Each is a function from one unit to another.

1. `evaluate` partially evaluates the term. It comes first since it alone sees types, and it
   removes the functions and encodings that would hide the control flow from every later pass.
2. `lift` closes the functions, and `simplify` inlines them. Both follow any pass that makes new
   functions, because the analyses of the next pass need a first-order unit and its tail calls.
3. `own_logs` or `share_logs` picks how a log is held, and `box_states` protects a state from
   exceptions. They come before step 4, since they need to see the handlers.
4. `eliminate_handlers` compiles the handlers away, innermost first. If it cannot, it raises
   `NotStatic`, and the term is compiled again for the machine, which skips steps 3 and 4.
5. A back end lowers the operations that are left. Only now is it known which reach the monad.
6. `stack_recursions` and `make_loops` turn recursion into loops. They come after steps 4 and 5,
   which cut functions into continuations, and so would have to undo the loops. Between them,
   `unroll_recursions` inlines a small recursion on a tree into itself.
7. `flatten` splits what is nested too deeply for CPython. Step 6 was the last to add loops.
8. `make_suspendable` prepares the frames for deep calls. It needs the final call graph.
9. `Module` writes Python's syntax trees, and compiles them.

A term that holds Python code may be evaluated twice. Whether a clause can resume twice shows only
after step 2, and decides how the evaluator must write that code.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from pe_dsl._compiler.analysis.effects import Handlers, may_branch
from pe_dsl._compiler.analysis.propagation import Callee, CallGraph
from pe_dsl._compiler.analysis.stacks import Stacks
from pe_dsl._compiler.analysis.survey import Survey
from pe_dsl._compiler.backends.binds import lower_to_binds
from pe_dsl._compiler.backends.direct import (
    lower_to_awaits,
    lower_to_calls,
    lower_to_requests,
    refuse_escapes,
)
from pe_dsl._compiler.backends.machine import lower_to_machine
from pe_dsl._compiler.backends.sampling import lower_to_draws
from pe_dsl._compiler.backends.search import lower_to_turns, lower_to_yields
from pe_dsl._compiler.backends.tables.nodes import Treatment
from pe_dsl._compiler.backends.tables.passes import Setup, lower_to_tables
from pe_dsl._compiler.effects.boxing import box_states
from pe_dsl._compiler.effects.elimination import eliminate_handlers
from pe_dsl._compiler.emission.frames import make_suspendable
from pe_dsl._compiler.emission.module import Module
from pe_dsl._compiler.evaluation.entries import evaluate
from pe_dsl._compiler.ir.nodes import Unit
from pe_dsl._compiler.obstacles import NotStatic
from pe_dsl._compiler.passes.lifting import lift
from pe_dsl._compiler.passes.logs import own_logs, share_logs
from pe_dsl._compiler.passes.loops import flatten, make_loops
from pe_dsl._compiler.passes.recursion import stack_recursions, unroll_recursions
from pe_dsl._compiler.passes.simplify import simplify
from pe_dsl._compiler.passes.stores import with_stores_compared
from pe_dsl._compiler.plan import BackEnd, Plan, Strategy
from pe_dsl._kernel.constants import LIFT
from pe_dsl._kernel.terms import Term
from pe_dsl._machine.worlds.layers import Bottom
from pe_dsl._support.collector import without_collector
from pe_dsl.handlers._choice import FOUND


class Compiled(NamedTuple):
    """The code for one term and one strategy.

    `runner` names the entry that runs computations, if there is one. The flags describe that entry:
    it may return a value of the monad, be a coroutine, or return a `Suspension`.
    """

    survey: Survey
    plan: Plan
    module: Module
    runner: str | None
    is_monadic: bool
    is_coroutine: bool
    suspends: bool


def after(name: str, unit: Unit) -> Unit:
    """Every pass hands its result on through this hook, which the tests replace to check it."""
    return unit


@without_collector
def compile_term(term: Term, survey: Survey, strategy: Strategy) -> Compiled:
    plan = Plan(strategy, survey)
    unit = _evaluated(term, survey, plan)
    if survey.needs.steps and plan.uses_iterators and may_branch(unit):
        plan = Plan(strategy, survey, branches=True)
        unit = _evaluated(term, survey, plan)
    try:
        return _compile(unit, survey, plan)
    except NotStatic as failure:
        plan = Plan(strategy._replace(on_machine=True), survey, plan.branches, failure.obstacle)
        return _compile(_evaluated(term, survey, plan), survey, plan)


def has_a_branching_handler(term: Term, survey: Survey, strategy: Strategy) -> bool:
    return may_branch(_evaluated(term, survey, Plan(strategy, survey)))


def _evaluated(term: Term, survey: Survey, plan: Plan) -> Unit:
    return after("simplify", simplify(after("evaluate", lift(evaluate(term, survey, plan)))))


def _compile(unit: Unit, survey: Survey, plan: Plan) -> Compiled:
    runner = next((name for name in ("call", "start") if name in unit.entries), None)
    monadic: Collection[Callee] = ()
    if plan.stack.bottom.merges or plan.stack.bottom is Bottom.SAMPLER:
        unit = with_stores_compared(unit, survey.needs.steps)
    if plan.on_machine:
        runners = [label for name, label in unit.entries.items() if name in (runner, "part")]
        has_event_loop = plan.stack.has_event_loop
        unit = after("lower_to_machine", lower_to_machine(unit, runners, has_event_loop))
    else:
        unit = _choose_logs(unit, plan)
        if survey.needs.steps and not plan.branches:
            unit = after("box_states", box_states(unit))
        unit = eliminate_handlers(unit, plan.forks, after)
        unit, monadic = _lower(unit, survey, plan)
    label = unit.entries.get(runner or "")
    is_monadic = label in monadic
    resumes_once = not plan.back_end.suspends
    if resumes_once:
        unit = after("stack_recursions", stack_recursions(unit, monadic))
        unit = after("unroll_recursions", unroll_recursions(unit, monadic))
    unit = after("make_loops", make_loops(unit, resumes_once))
    unit = after("flatten", flatten(unit))
    stacks = Stacks(unit, monadic, plan.on_machine)
    is_hidden = any(step.is_traced for step in survey.needs.steps)
    module = Module(after("make_suspendable", make_suspendable(unit, stacks)), stacks, is_hidden)
    return Compiled(
        survey,
        plan,
        module,
        runner,
        is_monadic,
        label in stacks.coroutines,
        label in stacks.suspending,
    )


def _choose_logs(unit: Unit, plan: Plan) -> Unit:
    if plan.back_end is BackEnd.TABLES:
        return after("share_logs", share_logs(unit))
    if not plan.stack.bottom.resumes_once or plan.undoes_a_log:
        return unit
    owned = own_logs(unit)
    if owned is unit or Handlers(unit, CallGraph(unit)).general:
        return unit
    return after("simplify", simplify(after("own_logs", owned)))


def _lower(unit: Unit, survey: Survey, plan: Plan) -> tuple[Unit, Collection[Callee]]:
    """Lowers the operations. Also gives the functions that then return a value of the monad."""
    monadic: Collection[Callee] = ()
    if plan.back_end in (BackEnd.TABLES, BackEnd.YIELDS, BackEnd.TURNS, BackEnd.DRAWS):
        unit = refuse_escapes(unit, {*plan.strategy.beneath, LIFT, FOUND})
    match plan.back_end:
        case BackEnd.BINDS:
            unit, monadic = lower_to_binds(unit)
        case BackEnd.TABLES:
            objects = Treatment.SHARED if plan.forks else Treatment.VALUES
            setup = Setup(
                plan.stack.bottom is Bottom.DIST,
                plan.plain_arguments,
                Treatment.FROZEN if plan.strategy.freezes else objects,
                survey.objects,
                plan.has_one_entry and plan.forks,
            )
            unit, monadic = lower_to_tables(unit, setup, after)
        case BackEnd.REQUESTS:
            unit = lower_to_requests(unit)
        case BackEnd.YIELDS:
            unit = lower_to_yields(unit)
        case BackEnd.TURNS:
            unit = lower_to_turns(unit)
        case BackEnd.DRAWS:
            unit = lower_to_draws(unit)
        case BackEnd.AWAITS:
            unit = lower_to_awaits(unit)
        case _:
            unit = lower_to_calls(unit)
    return after(f"lower_to_{plan.back_end.name.lower()}", unit), monadic
