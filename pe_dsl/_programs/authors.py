"""What a program's term is made from, again whenever a name that it relies on is rebound.

Programs that call each other are found by building each with stand-ins for those that have no
term yet. Each cycle is then one `fix`.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from functools import partial
from typing import Any, NamedTuple

from pe_dsl._forms.gradual import packed, projected
from pe_dsl._forms.recursion import tie
from pe_dsl._forms.sequencing import HERE, sequence, unit
from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.terms import Program, Term, TermVariable
from pe_dsl._kernel.types import TupleType, Type
from pe_dsl._models.tracing import Style
from pe_dsl._programs.calls import Callee
from pe_dsl._programs.functions import Assumption, Function, hold
from pe_dsl._programs.nested import Library, awaited_methods, consulted_parameters, translate
from pe_dsl._programs.reading import Reading
from pe_dsl._programs.signatures import Signature, Variant
from pe_dsl._programs.statics import Statics
from pe_dsl._traversal import postorder


class Key(NamedTuple):
    author: Author
    variant: Variant
    style: Style


class _Built(NamedTuple):
    term: Program
    assumptions: Sequence[Assumption]


class _Build:
    """One translation. The programs that it `knows` are variables of the `fix` around it."""

    def __init__(self, knows: Mapping[Key, Callable[[], Term]], style: Style) -> None:
        self.knows = knows
        self.style = style
        self.missing: dict[Key, None] = {}
        self.assumptions: dict[tuple[int, object], Assumption] = {}

    def assume(self, assumptions: Iterable[Assumption]) -> None:
        for each in assumptions:
            holder = getattr(each.get, "__self__", None)
            self.assumptions[id(holder), each.key if holder is not None else id(each.key)] = each

    def term(self, key: Key) -> Term:
        if key in self.knows:
            return self.knows[key]()
        if (built := _current(key)) is not None:
            self.assume(built.assumptions)
            return built.term
        self.missing[key] = None
        ty = key.author.signature.type(key.variant)
        again = TermVariable("missing", HERE, ty)
        return tie(ty, rules.abstract(again, rules.use(again)))


class _Thread(threading.local):
    build: _Build | None = None


_thread = _Thread()


class Author(Callee):
    """`analyse` gives its `Function` in a style."""

    def __init__(
        self,
        analyse: Callable[[Style], Function],
        signature: Callable[[Function], Signature],
        bind: Callable[..., tuple[Any, ...]],
        library: Library,
    ) -> None:
        self._analyse = analyse
        self._functions = {Style.PLAIN: analyse(Style.PLAIN)}
        function = self._functions[Style.PLAIN]
        self.name = function.tree.name
        self.parameters = function.parameters
        self.signature = signature(function)
        self.bind = bind
        self.methods = awaited_methods(function)
        self.consulted = consulted_parameters(function)
        self.library = library
        self.built: dict[tuple[Variant, Style], _Built] = {}
        self._readings: dict[int, Reading] = {}
        self.attributes: dict[str, Any] = {}
        self.itself: tuple[str, Any] | None = None

    def function(self, style: Style) -> Function:
        if style not in self._functions:
            self._functions[style] = self._analyse(style)
        return self._functions[style]

    def term(self, variant: Variant = (), style: Style = Style.PLAIN) -> Term:
        if (build := _thread.build) is not None:
            return build.term(Key(self, variant, build.style))
        built = self.built.get((variant, style))
        if built is None or not hold(built.assumptions):
            _make(Key(self, variant, style))
            built = self.built[variant, style]
        return built.term

    def define(self, is_named: bool) -> Program:
        """The first term. If it `is_named`, its own name is taken to be bound to it already."""
        outer, _thread.build = _thread.build, None
        self.itself = (self.name, self) if is_named else None
        try:
            self.term()
        finally:
            _thread.build, self.itself = outer, None
        first = self.built[(), Style.PLAIN].term
        for key, (term, assumptions) in self.built.items():
            bound = [
                each._replace(value=first) if each.value is self else each for each in assumptions
            ]
            self.built[key] = _Built(term, bound)
        return first

    def escaping(self, place: int) -> Set[str]:
        """The paths to the parts of an argument that are not just read."""
        if place not in self._readings or not hold(self._readings[place].assumptions):
            reading = Reading()
            reading.passes(self.attributes.get("__wrapped__"), place, "")
            self._readings[place] = reading
        return self._readings[place].escaping

    def bound(self, receiver: object) -> Term:
        """A method's term, with its first argument."""
        return self.applied([receiver])

    def finish(self, key: Key, body: Term, assumptions: Sequence[Assumption]) -> None:
        term = rules.define_program(self.name, body, self)
        vars(term).update(self.attributes, _key=key[1:])
        self.built[key.variant, key.style] = _Built(term, assumptions)


def _current(key: Key) -> _Built | None:
    built = key.author.built.get((key.variant, key.style))
    return built if built is not None and hold(built.assumptions) else None


def _make(root: Key) -> None:
    calls: dict[Key, list[Key]] = {}
    pending = [root]
    while pending:
        if (key := pending.pop()) not in calls:
            calls[key] = _attempt([key])
            pending += calls[key]
    finished = {key for key, callees in calls.items() if not callees}
    for key in _reached(root, calls):
        reached = [each for each in _reached(key, calls) if each not in finished]
        if reached and all(key in _reached(each, calls) for each in reached):
            missing = _attempt(reached)
            assert not missing, "a translation depends only on the types of what it calls"
            finished.update(reached)


def _reached(start: Key, calls: dict[Key, list[Key]]) -> list[Key]:
    """Callees first."""
    one = {key: key for key in calls}  # `postorder` goes by identity
    return [*postorder(one[start], lambda key: [one[callee] for callee in calls[key]])]


def _attempt(group: list[Key]) -> list[Key]:
    """Give these their terms, unless they call others that have none: then list those."""
    tys = [key.author.signature.type(key.variant) for key in group]
    whole = tys[0] if len(group) == 1 else types.bang(TupleType(tuple(tys)))
    function = group[0].author.function(group[0].style)
    site = function.site(function.tree) if len(group) == 1 else HERE
    itself = TermVariable(group[0].author.name if len(group) == 1 else "programs", site, whole)
    knows = {
        key: partial(_member, rules.use(itself), place, len(group))
        for place, key in enumerate(group)
    }
    build = _thread.build = _Build(knows, group[0].style)
    try:
        bodies = [_translated(key, ty, build) for key, ty in zip(group, tys, strict=True)]
    finally:
        _thread.build = None
    if build.missing:
        return [*build.missing]
    term = bodies[0] if len(group) == 1 else unit(packed(bodies))
    if scope.contains(term._free, itself):
        term = tie(whole, rules.abstract(itself, term))
    for place, key in enumerate(group):
        key.author.finish(key, _member(term, place, len(group)), [*build.assumptions.values()])
    return []


def _translated(key: Key, ty: Type, build: _Build) -> Term:
    author = key.author
    statics = Statics(author.function(key.style), build.assume, author.itself)
    return translate(statics, ty, author.library, {})


def _member(group: Term, place: int, size: int) -> Term:
    """let programs = group in programs[place]"""
    if size == 1:
        return group
    programs = TermVariable("programs", HERE, group.type._parts[0]._parts[0]._parts[0])
    picked = projected(rules.use(programs), place, programs.type._parts[place])
    return sequence(group, programs, picked, "a program")
