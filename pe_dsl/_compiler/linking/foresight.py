"""Keeps a model on tables although it awaits calls that are known only at run time.

In `await players[turn].move()` the callee depends on the class of an object. The machine can await
anything, but it takes hundreds of times as long as tables do to merge its paths. Yet such a line
meets only a few programs. So the term is *closed*: each such `await` becomes a choice among the
callees that its program has been seen to await, and these are compiled with the rest of the term.

At first none has been seen. When a path comes to another, the run stops, the term is closed again
with that callee too, and the run starts again. Later runs begin with what the last one had found.

The alternative was to compile each callee by itself, as the machine does. But then no handler could
be compiled away, and every such call would have to be treated as a recursion.
"""

from __future__ import annotations

import ast
from collections.abc import Sequence
from types import CoroutineType

from pe_dsl._compiler.linking.cache import for_a_tracer
from pe_dsl._compiler.linking.reuse import reused
from pe_dsl._compiler.runtime.tables.callees import Awaited, unforeseen
from pe_dsl._forms.decorators.recursion import tie
from pe_dsl._forms.python.gradual import Held, projected
from pe_dsl._forms.python.steps import Step, step
from pe_dsl._forms.sequencing import sequence
from pe_dsl._heap.classes import layout_of
from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.constants import AWAIT, Builtin
from pe_dsl._kernel.substitution import replace
from pe_dsl._kernel.terms import (
    App,
    Definition,
    Program,
    Term,
    TermVariable,
    operation_of,
    subterms,
)
from pe_dsl._kernel.types import BOOL, DYNAMIC, UNIT, Arrow
from pe_dsl._machine.coroutines.awaiting import literal_spine, on_objects
from pe_dsl._models.meanings import ON_ABORT, Needs
from pe_dsl._models.styles import is_tracing
from pe_dsl._programs.lowering.support import visible
from pe_dsl._support.source import HERE
from pe_dsl.effects._choice import FAIL, fail

MOST_CALLEES = 32
"""Each costs a compilation, so a run that finds more than this goes to the machine."""

_AWAITING = Arrow(DYNAMIC, types.bang(DYNAMIC))
_PICK = ast.parse("_1(_2, _3, _0)", mode="eval").body


def closed(term: Term, seen: Sequence[Awaited]) -> Term:
    """The term with no `AWAIT`. It stops with `Unforeseen` at a call that has not been `seen`."""
    return _Closer(seen).closed(term, {})


def may_stop(needs: Needs) -> bool:
    """Whether a run of a closed term may be stopped at any `await`.

    A stop runs no clean-up. And it must not be caught, which a handler of `fail` would allow.
    """
    has_finally = any(each is visible for it in needs.steps for each in it.constants)
    return not (has_finally or ON_ABORT in needs.operations or FAIL in needs.handled)


_Unfinished = dict[tuple[int, int], TermVariable]
"""The callees that are being closed, by `id` and number of arguments, as variables of a `fix`."""


class _Closer:
    def __init__(self, seen: Sequence[Awaited]) -> None:
        self.seen = seen
        self.done: dict[int, tuple[Term, Term]] = {}  # by `id`, which the first of the pair keeps

    def closed(self, owner: Term, unfinished: _Unfinished) -> Term:
        if id(owner) in self.done:
            return self.done[id(owner)][1]
        if not any(operation_of(node) == AWAIT for node in subterms(owner)):
            return owner
        choice = self.choice(owner, unfinished)

        def instead(node: Term) -> Term | None:
            if isinstance(node, Definition) and node.linear_if is None:
                return None if (new := self.closed(node, unfinished)) is node else new
            return choice if operation_of(node) == AWAIT else None

        is_named = isinstance(owner, Definition) and owner.linear_if is None
        found = replace(owner.body if is_named else owner, instead)  # type: ignore[attr-defined]
        if found._free is None:
            self.done[id(owner)] = owner, found
        return found

    def choice(self, owner: Term, unfinished: _Unfinished) -> Term:
        """What takes the place of `AWAIT` in one owner."""
        known = tuple([each for each in self.seen if each.owner is owner])
        value, picked = TermVariable("m", HERE, DYNAMIC), TermVariable("call", HERE, DYNAMIC)
        place, rest = [projected(rules.use(picked), at, DYNAMIC) for at in range(2)]
        # The `fail` is never reached. It makes tables take apart every `try` that it is in.
        stop = step("_1(_0)", 1, unforeseen)(UNIT, rest)
        never = rules.specialise(fail, _AWAITING.codomain)
        body = sequence(stop, TermVariable("_", HERE, UNIT), never, "an `await`")
        for number, each in enumerate(known):
            test = rules.constant(
                Builtin("is_callee", 1, f"{{0}} == {number}"), Arrow(DYNAMIC, BOOL)
            )
            call = rules.apply(self.callee(each, unfinished), rest)
            body = rules.branch(rules.apply(test, place), call, body)
        pick = Step(_PICK, 1, [_picked, owner, known])(DYNAMIC, rules.use(value))
        return rules.abstract(value, sequence(pick, picked, body, "an `await`"))

    def callee(self, awaited: Awaited, unfinished: _Unfinished) -> Term:
        _, function, count = awaited
        if (key := (id(function), count)) in unfinished:
            return rules.use(unfinished[key])
        itself = TermVariable("callee", HERE, _AWAITING)
        styled = for_a_tracer(function) if is_tracing() else function
        body = on_objects(self.closed(styled, {**unfinished, key: itself}), count)
        is_recursive = scope.contains(body._free, itself)
        return tie(_AWAITING, rules.abstract(itself, body)) if is_recursive else body


def _picked(owner: Term, known: Sequence[Awaited], value: object) -> tuple[int, object]:
    """The place of the callee, and its arguments. Or else -1, and what `unforeseen` is given."""
    if (call := _as_a_call(value)) is None:
        if type(value) is CoroutineType and not value.cr_suspended:
            value.close()  # or Python would warn that it was never awaited
        return -1, None
    function, arguments = call
    for place, (_, other, count) in enumerate(known):
        if other is function and count == len(arguments):
            return place, tuple(arguments)
    is_a_paths_own = any(type(it) is Program and layout_of(it) for it in subterms(function))
    return -1, None if is_a_paths_own else Awaited(owner, function, len(arguments))


def _as_a_call(value: object) -> tuple[Term, Sequence[object]] | None:
    """A function and its arguments, as the machine would find them."""
    if type(value) is Held and value.owner is None and not value.missing:
        function, arguments = value.function, value.arguments
    elif isinstance(value, Term) and value._free is None and types.unbang(value.type) is not None:
        function, arguments = value, ()
    else:
        return None
    if type(function) is App:
        function, first = literal_spine(function)
        arguments = *first, *arguments
    is_polymorphic = type(function.type) is types.Quantified and not function.type.computation
    if type(function) is not Program and not is_polymorphic and (reuse := reused(function)):
        return reuse.function, (*reuse.arguments, *arguments)
    return function, arguments
