"""From the entry that runs a term to the monad's own value, for each back end."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from contextlib import nullcontext
from functools import partial
from traceback import walk_tb
from typing import Any, NamedTuple, Protocol

from pe_dsl._compiler.linking.tables import tabulated
from pe_dsl._compiler.passes.recursion import NATIVE
from pe_dsl._compiler.pipeline import Compiled
from pe_dsl._compiler.plan import BackEnd
from pe_dsl._compiler.runtime.bounces import Driver
from pe_dsl._compiler.runtime.searches import Results
from pe_dsl._compiler.runtime.tables.callees import Awaited, Unforeseen
from pe_dsl._compiler.runtime.tables.preexisting import CannotGoOn, Preexisting
from pe_dsl._compiler.runtime.tables.records import may_compare_records
from pe_dsl._compiler.runtime.trees import forking_tree, tree_of
from pe_dsl._kernel.constants import TRY
from pe_dsl._machine.core.frames import (
    DEEPEST,
    Suspension,
    finish,
    finish_async,
    first_depth,
    out_of_depth,
)
from pe_dsl._machine.coroutines.inheriting import compiled_run
from pe_dsl._machine.replay.forks import begin
from pe_dsl._machine.replay.sharing import Sharing
from pe_dsl._machine.replay.trails import Trail
from pe_dsl._machine.worlds.base import World
from pe_dsl._machine.worlds.layers import Bottom
from pe_dsl._models.faults import out_of_memory
from pe_dsl._models.mutability import Receiver
from pe_dsl._models.shared import SharedObjects, include_steps
from pe_dsl._support.errors import BudgetError, PEError
from pe_dsl._support.memory import is_lack_of_memory, let_go
from pe_dsl._support.slow_ways import Reason, SlowWays
from pe_dsl.monads import IO, Async, Tree
from pe_dsl.monads._draws import Draws
from pe_dsl.monads._program import PERFORM
from pe_dsl.monads._search import Search

Start = Callable[..., Any]

_MAY_BE_CAUGHT = Reason(
    None,
    "An operation has raised an error, which the program may catch. On tables, an operation runs "
    "outside the program's `try`.",
    "Check the operation's arguments before the `await`.",
)


class Linked(Protocol):
    compiled: Compiled
    entries: dict[str, Any]
    base: Any
    max_depth: int
    sharing: Sharing | None

    @property
    def draws(self) -> Draws: ...
    @property
    def freezing(self) -> Linked: ...
    @property
    def on_machine(self) -> Linked: ...
    @property
    def world(self) -> World: ...
    def closed(self, more: Awaited | None = None) -> Linked | None: ...
    def enter(self, action: Callable[[], Any]) -> Any: ...
    def guarded(self, value: Any) -> Any: ...


def starter(link: Linked) -> Start:
    """The function from the entry's own arguments to a value of the whole monad."""
    plan, name = link.compiled.plan, link.compiled.runner
    if name is None:
        return _nothing_to_start
    start = _started(link, name)
    if plan.may_be_closed:
        start = partial(_with_foresight, link, start)
    survey, bottom = link.compiled.survey, plan.stack.bottom
    has_programs = (survey.needs.steps or survey.needs.is_open) and not survey.is_part
    if has_programs and (bottom.merges or bottom is Bottom.SAMPLER):
        start = partial(_watching_shared, link, start)
    return partial(plan.stack.waiting, start) if plan.stack.waits else start


def _started(link: Linked, name: str) -> Start:
    start, compiled = _value(link, link.entries[name]), link.compiled
    literals = compiled.survey.objects if compiled.plan.is_given_literals else ()
    return partial(start, *literals) if literals else start


def _nothing_to_start(*_: object) -> None:
    raise AssertionError("no computation can leave this term")


def _value(link: Linked, entry: Start) -> Start:
    compiled, base = link.compiled, link.base
    plan, bottom = compiled.plan, compiled.plan.stack.bottom
    if plan.back_end is BackEnd.MACHINE:
        return lambda *given: link.enter(lambda: link.world.start(entry, *given))
    if plan.back_end is BackEnd.TABLES and compiled.is_monadic:
        if plan.is_watched:
            return partial(_with_objects, link)
        start = partial(tabulated, entry, base, plan.plain_arguments, link.max_depth, None)
        return _entering(link, start)
    if compiled.is_coroutine:
        return lambda *given: _async(link, partial(_awaiting, entry, link.max_depth, given))
    if plan.back_end is BackEnd.YIELDS:
        return lambda *given: base.choose(Results(partial(entry, *given), link.max_depth))
    if plan.back_end is BackEnd.TURNS:
        return lambda *given: Search(_unstarted(link, entry, given), fair=True)
    if plan.back_end is BackEnd.DRAWS:
        if not plan.has_evidence:
            draw = _finishing(link, entry) if compiled.suspends else None
            return partial(_repeatable, link, draw or entry, () if draw else (0,))
        return lambda *given: _unstarted(link, entry, given)
    if plan.back_end is BackEnd.REQUESTS:
        return _entering(link, lambda *given: _first_node(link, entry, given))
    if plan.back_end is BackEnd.BINDS and compiled.is_monadic:
        driver = Driver(base, link.max_depth)
        return lambda *given: link.guarded(link.enter(lambda: driver.finish(entry(*given, 0))))
    if bottom is Bottom.IO and plan.has_one_entry and not compiled.suspends:
        return lambda *given: IO(partial(entry, *given, 0), PERFORM)
    call = _finishing(link, entry) if compiled.suspends else _shallow(entry)
    if bottom.is_real:
        started = _entering(link, call)
        if bottom is Bottom.IO:
            return lambda *given: base._effect(partial(started, *given))
        return lambda *given: _async(link, partial(_plain(started), *given))
    if bottom is Bottom.IDENTITY:
        return _entering(link, call)
    if plan.has_choice_layer:
        return _entering(link, partial(_gathered, link, call))
    return lambda *given: link.guarded(link.enter(lambda: base.unit(call(*given))))


def _with_foresight(link: Linked, on_machine: Start, *given: Any) -> Any:
    """Try tables for the callees that the term has been seen to await, and then the machine."""
    closed = link.closed()
    while closed is not None:
        include_steps(closed.compiled.survey.needs.steps)
        if type(found := _on_tables(closed, given)) is not _Refused:
            return found
        closed = found.awaited and link.closed(found.awaited)
    return on_machine(*given)


def _with_objects(link: Linked, *given: Any) -> Any:
    found = _on_tables(link, given)
    return _started(link.on_machine, "call")(*given) if type(found) is _Refused else found


class _Refused(NamedTuple):
    """Tables could not finish a run. They may, if they are compiled for what was `awaited`."""

    awaited: Awaited | None


def _on_tables(link: Linked, given: tuple[Any, ...]) -> Any:
    """Try tables that share their objects, and then tables that freeze them."""
    survey, plan = link.compiled.survey, link.compiled.plan
    author, first = survey.receiver
    uses = [(it, Receiver(author, place)) for place, it in enumerate(given, first)]
    catches = TRY in survey.needs.operations
    compares = any(map(may_compare_records, survey.needs.steps))
    outside = Preexisting([*given, *survey.objects], [*uses, *survey.receivers], catches, compares)
    tried = link
    while tried.compiled.plan.back_end is BackEnd.TABLES:
        changed, awaited = list[object](), None
        try:
            entry = tried.entries["call"]
            return tabulated(
                entry, link.base, plan.plain_arguments, link.max_depth, outside, *given
            )
        except Unforeseen as refusal:
            is_final, reason, awaited = True, refusal.reason(), refusal.awaited
        except CannotGoOn as refusal:
            is_final, reason = refusal.is_final, refusal.reason()
            changed += refusal.changed
        except PEError as error:
            if not catches or isinstance(error, BudgetError):
                raise
            is_final, reason = True, _MAY_BE_CAUGHT
        outside.restore()
        outside.report(changed)
        if is_final and awaited is None:
            SlowWays().meet(reason)
        if is_final:
            return _Refused(awaited)
        tried = link.freezing
    return _Refused(None)


def _watching_shared(link: Linked, start: Start, *given: Any) -> Any:
    """`sample` watches for itself, since its particles run after this has returned."""
    merges = link.compiled.plan.stack.bottom.merges
    with SharedObjects(type(link.base).__name__) if merges else nullcontext():
        include_steps(link.compiled.survey.needs.steps)
        return start(*given)


def _first_node(link: Linked, entry: Start, given: tuple[Any, ...]) -> Tree[Any]:
    if link.sharing is not None:
        return _unstarted(link, entry, given).step()._as_tree()
    return tree_of(entry(*given, first_depth()), link.max_depth).step()._as_tree()


def _repeatable(link: Linked, entry: Start, more: tuple[Any, ...], *given: Any) -> Start:
    """Each call starts from the arguments as they now are."""
    fork = None if link.sharing is None else begin(Trail(link.sharing), given, is_whole_run=True)
    if fork is None or fork.is_inert:
        return partial(entry, *given, *more)
    return lambda: entry(*fork.take(None)[0], *more)


def _unstarted(link: Linked, entry: Start, given: tuple[Any, ...]) -> Tree[Any]:
    """A tree that runs the entry anew each time that it is stepped."""
    if link.sharing is not None:
        draws = link.draws if link.compiled.plan.back_end is BackEnd.DRAWS else None
        return forking_tree(entry, given, link.sharing, link.max_depth, draws)
    return Tree(Tree(None, None), lambda _: tree_of(entry(*given, DEEPEST // 2), link.max_depth))


def _shallow(entry: Start) -> Start:
    return lambda *given: entry(*given, 0)


def _finishing(link: Linked, entry: Start) -> Start:
    """To measure the stack takes time in proportion to it, so a call back from Python does not."""
    plan, max_depth = link.compiled.plan, link.max_depth
    measures, gathers = plan.has_one_entry, plan.has_choice_layer

    def call(*given: Any) -> Any:
        try:
            result = entry(*given, first_depth() if measures else DEEPEST // 2)
        except (MemoryError, SystemError) as error:
            is_deep = sum(1 for _ in walk_tb(error.__traceback__)) > NATIVE
            if gathers or not (is_deep and is_lack_of_memory(error)):
                raise
            let_go(error)
        else:
            return finish(result, max_depth) if type(result) is Suspension else result
        raise out_of_depth(max_depth)

    return call


def _async(link: Linked, action: Callable[[], Awaitable[Any]]) -> Async[Any]:
    """The value of `AsyncMonad` for compiled code, whose tasks inherit the monad."""
    if not link.compiled.plan.stack.has_event_loop:
        return Async(action, PERFORM)
    return Async(
        partial(compiled_run, link.base, link.compiled.survey.needs.handled, action), PERFORM
    )


async def _awaiting(entry: Start, max_depth: int, given: tuple[Any, ...]) -> Any:
    result = await entry(*given, DEEPEST // 2)
    return await finish_async(result, max_depth) if type(result) is Suspension else result


def _plain(call: Start) -> Start:
    """A result that happens to be awaitable is still just the result."""

    async def coroutine(*given: Any) -> Any:
        return call(*given)

    return coroutine


def _entering(link: Linked, call: Start) -> Start:
    """Where Python cannot call back into the term, there is no need to watch the stack."""
    if link.compiled.plan.has_one_entry:
        return call
    return lambda *given: link.enter(lambda: call(*given))


def _gathered(link: Linked, call: Start, *given: Any) -> Any:
    try:
        return call(*given, link.base._limit)
    except MemoryError as error:
        let_go(error)
    raise out_of_memory(type(link.base).__name__)
