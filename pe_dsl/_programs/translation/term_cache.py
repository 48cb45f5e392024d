"""Makes a program's term, and makes it again whenever a name that it relies on is rebound.

Programs that call each other are found by translating each one with stand-ins for the callees that
have no term yet. Each cycle of calls then becomes one `fix`.

A program has a term for each variant (the types at which a call uses it) and each style (the kind
of run). Where it cannot be translated, or must not be, its term has CPython run the function.
"""

from __future__ import annotations

import ast
import threading
from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple

from pe_dsl._forms.decorators.recursion import tie
from pe_dsl._forms.python.gradual import packed, projected
from pe_dsl._forms.sequencing import sequence, unit
from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.terms import Program, Term, TermVariable
from pe_dsl._kernel.types import TupleType, Type
from pe_dsl._models.styles import Style
from pe_dsl._programs.analysis import lifetimes
from pe_dsl._programs.analysis.functions import Function
from pe_dsl._programs.checking.callees import Callee
from pe_dsl._programs.checking.guards import Guards
from pe_dsl._programs.checking.signatures import Variant
from pe_dsl._programs.checking.static_names import Statics
from pe_dsl._programs.reading import Reading
from pe_dsl._programs.source.names import own_nodes
from pe_dsl._programs.source.surroundings import Assumption, distinct, hold
from pe_dsl._programs.source.text import Untranslatable
from pe_dsl._programs.source.traits import MISSING, value_of
from pe_dsl._programs.translation import fallbacks, inner_programs
from pe_dsl._programs.translation.fallbacks import Fallback
from pe_dsl._programs.translation.inner_uses import needs_inner_programs
from pe_dsl._programs.translation.left_to_cpython import native_term
from pe_dsl._support import bytecode
from pe_dsl._support.collector import without_collector
from pe_dsl._support.errors import PETypeError, wording
from pe_dsl._support.signatures import called_as_spelled, spelling_of
from pe_dsl._support.source import HERE, Site
from pe_dsl._support.traversal import postorder

_translating = threading.RLock()
"""A translation writes on the analyses that all the terms of a program share."""

_edits: dict[str, object] = {"latest": object()}
"""Every term assumes this entry, which is replaced when the code of any program is."""


class TermKey(NamedTuple):
    """Identifies one of a program's terms."""

    author: ProgramAuthor
    variant: Variant
    style: Style


class _Built(NamedTuple):
    """A finished term, which is right for as long as its assumptions hold."""

    term: Term
    assumptions: Sequence[Assumption]
    authors: Set[ProgramAuthor]  # of all the programs in the term
    guards: Guards


class _Build:
    """One translation. The programs that it `knows` are variables of the `fix` around it."""

    def __init__(self, knows: Mapping[TermKey, Callable[[], Term]], style: Style) -> None:
        self.knows = knows
        self.style = style
        self.missing: dict[TermKey, None] = {}
        self.assumptions: dict[tuple[int, object], Assumption] = {}
        self.authors = {key.author for key in knows}
        self.guards = Guards(style is Style.ONCE and any(map(_needs_guards, knows)))
        self.assume([Assumption(_edits.get, "latest", _edits["latest"])])

    def assume(self, assumptions: Iterable[Assumption]) -> None:
        found = distinct(assumptions)
        self.assumptions.update(found)
        self.guards.rely_on(found.values())

    def term(self, key: TermKey) -> Term:
        if key in self.knows:
            return self.knows[key]()
        if (built := _current(key)) is not None:
            if built.guards.are_on:  # it sees to its own names
                self.assumptions.update(distinct(built.assumptions))
            else:
                self.assume(built.assumptions)
            self.guards.awaits_an_unknown |= built.guards.awaits_an_unknown
            self.authors |= built.authors
            return built.term
        self.missing[key] = None
        ty = key.author.signature.type(key.variant)
        again = TermVariable("missing", HERE, ty)
        return tie(ty, rules.abstract(again, rules.use(again)))


class _BuildInProgress(threading.local):
    """The translation that this thread is making. A callee's term is taken from it."""

    build: _Build | None = None


_thread = _BuildInProgress()


_PLAIN: tuple[Variant, Style] = (), Style.PLAIN


class ProgramAuthor(Callee):
    """What a program's terms are made from. `closures` makes the programs that are inside it."""

    site: Site

    def __init__(self, closures: inner_programs.Closures) -> None:
        self.closures = closures
        self.birth = TermVariable("birth", HERE, types.DYNAMIC).serial  # to tell which is younger
        self.built: dict[tuple[Variant, Style], _Built] = {}
        self.attributes: dict[str, object] = {}
        self.itself: tuple[str, Callee] | None = None
        self.declared: Program | None = None  # the first term, until it has been translated
        self.clearance: Sequence[Assumption] = ()  # on which that translation cannot fail
        self.kinds_of_call: set[tuple[int, ...]] = set()  # whose arguments have been looked at
        self._functions: dict[Style, Function | Fallback] = {}
        self._readings: dict[int, Reading] = {}

    @abstractmethod
    def analyse(self, style: Style) -> Function:
        """A new analysis of the body. It raises `Untranslatable` if there can be none."""

    def function(self, style: Style) -> Function | Fallback:
        """The analysis for a style, or else the reason why CPython must run the program."""
        if style not in self._functions:
            try:
                self._functions[style] = self.analyse(style)
            except Untranslatable as error:
                self._functions[style] = Fallback(*error.fallback)
            except RecursionError:
                self._functions[style] = _too_deep(self)
        return self._functions[style]

    def analysed(self) -> Function | None:
        function = self.function(Style.PLAIN)
        return function if isinstance(function, Function) else None

    @cached_property
    def methods(self) -> Mapping[int, Set[str]]:  # type: ignore[override]
        function = self.analysed()
        return inner_programs.awaited_methods(function) if function else {}

    @cached_property
    def consulted(self) -> Sequence[int]:  # type: ignore[override]
        function = self.analysed()
        return inner_programs.consulted_parameters(function) if function else ()

    @cached_property
    def examined(self) -> Set[int]:  # type: ignore[override]
        function = self.analysed()
        return inner_programs.examined_parameters(function) if function else set()

    def shows_to_python(self, place: int) -> bool:
        return inner_programs.shows_to_python(self, place)

    @cached_property
    def takes_sent_values(self) -> bool:  # type: ignore[override]
        if not self.signature.is_stream or (function := self.analysed()) is None:
            return self.signature.is_stream
        nodes = own_nodes(function.tree.body)
        dropped = {node.value for node in nodes if isinstance(node, ast.Expr)}
        return any(isinstance(node, ast.Yield) and node not in dropped for node in nodes)

    @cached_property
    def has_a_style_for_once(self) -> bool:
        """Whether its term for a run that resumes once may differ from the plain one."""
        if (function := self.analysed()) is None:
            return False
        held = lifetimes.held_variables(function.tree, function.names, function.around, True)
        if function.names.has_inner_programs or held != function.held:
            return True
        if lifetimes.released_variables(function.tree, function.names, function.around, True):
            return True
        return fallbacks.observation(function) is not None

    def drop_terms(self) -> None:
        """Has the program translated again at its next call, since more is known of it."""
        with _translating:
            lapsed = [Assumption(_edits.get, "latest", None)]
            self.built.update(
                {key: it._replace(assumptions=lapsed) for key, it in self.built.items()}
            )
            vars(self).pop("has_a_style_for_once", None)

    def forget(self) -> None:
        """Drops all that was worked out from the function, whose code has been replaced."""
        with _translating:
            for name in (
                "methods",
                "consulted",
                "examined",
                "takes_sent_values",
                "has_a_style_for_once",
                "_on_objects",
            ):
                vars(self).pop(name, None)
            vars(self).pop("direct_arity", None)
            self._functions, self._readings, _edits["latest"] = {}, {}, object()
            self.kinds_of_call.clear()

    def term(self, variant: Variant = (), style: Style = Style.PLAIN) -> Term:
        if (build := _thread.build) is not None:
            return build.term(TermKey(self, variant, build.style))
        built = self.built.get((variant, style))
        if built is None or not hold(built.assumptions):
            with _translating:
                if _current(key := TermKey(self, variant, style)) is None:
                    _complete_callees(self)
                if _current(key) is None:
                    _make(key)
                built = self.built[variant, style]
        return built.term

    def declare(self, clearance: Sequence[Assumption]) -> Program:
        """The first term, for a program whose translation can wait until it is used."""
        self.first = self.declared = rules.declare_program(self.name, self.signature.type(), self)
        vars(self.declared).update(self.attributes, _key=((), Style.PLAIN))
        self.clearance = clearance
        return self.declared

    def complete(self) -> None:
        """Translates the program that has been declared, even in the midst of another."""
        outer, _thread.build = _thread.build, None
        try:
            self.term()
        finally:
            _thread.build = outer

    def standing(self) -> Sequence[Assumption] | None:
        built = self.built.get(((), Style.PLAIN))
        assumptions = self.clearance if built is None else built.assumptions
        return assumptions if hold(assumptions) else None

    def as_method(self, cls: type, count: int) -> tuple[Term, Sequence[Assumption]] | None:
        """The term for a call on an instance of `cls` with `count` more arguments, by place.

        With it come the assumptions that it relies on. It is `None` if the arguments must be bound
        first, or if the term depends on the class of another of them.
        """
        is_direct = self.is_positional and self.signature.arity == count + 1
        if not is_direct or self.signature.is_stream or self.methods.keys() - {0}:
            return None
        variant = (*self._on_objects, *[(place, cls) for place in self.methods])
        with _translating:
            return self.term(variant), self.built[variant, Style.PLAIN].assumptions

    def called_natively(self, values: Sequence[object]) -> object:
        function, analysed = self.python_function, self.analysed()
        if function is None or (analysed is not None and needs_inner_programs(analysed)):
            return None
        return called_as_spelled(function, spelling_of(function, follow_wrapped=False), values)

    def latest(self) -> Term:
        if (built := self.built.get(_PLAIN)) is None:
            return self.term()
        for get, key, value in built.assumptions:
            if get(key, MISSING) is not value:
                return self.term()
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
        for key, built in self.built.items():
            bound = [
                it._replace(value=first) if it.value is self else it for it in built.assumptions
            ]
            self.built[key] = built._replace(assumptions=bound)
        assert type(first) is Program
        self.first = first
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

    def finish(self, key: TermKey, body: Term, build: _Build) -> None:
        if self.declared is not None and key[1:] == ((), Style.PLAIN):
            term, self.declared = self.declared, None
            rules.complete_program(term, body)
        else:
            term = rules.define_program(self.name, body, self)
            vars(term).update(self.attributes, _key=key[1:])
        assumptions = [*build.assumptions.values()]
        self.built[key.variant, key.style] = _Built(term, assumptions, build.authors, build.guards)


def _current(key: TermKey) -> _Built | None:
    """The term that has been made for this key, if it is still right."""
    made = key.author.built
    built = made.get((key.variant, key.style))
    if built is not None and hold(built.assumptions):
        return built
    plain = _current(key._replace(style=Style.PLAIN)) if key.style is Style.ONCE else None
    if plain is None or plain.guards.are_needed:
        return None
    if any(author.has_a_style_for_once for author in plain.authors):
        return None
    made[key.variant, key.style] = plain
    return plain


def _needs_guards(key: TermKey) -> bool:
    """The plain term shows this, and is always made before a term of any other style."""
    plain = key.author.built.get((key.variant, Style.PLAIN))
    return plain is not None and plain.guards.are_needed


def _complete_callees(root: ProgramAuthor) -> None:
    """Translates the programs that have only been declared before those that name them.

    This only saves time: otherwise each caller would be translated once more, with stand-ins.
    """

    def named_by(author: ProgramAuthor) -> list[ProgramAuthor]:
        function = author.python_function
        paths = bytecode.mentions(function.__code__).paths if function else ()
        values = [value_of(function, path) for path in sorted(paths)]
        authors = [value.author for value in values if type(value) is Program]
        return [it for it in authors if isinstance(it, ProgramAuthor) and it.declared is not None]

    seen, pending = {root}, [(root, iter(named_by(root)))]
    while pending:
        author, callees = pending[-1]
        if (callee := next((each for each in callees if each not in seen), None)) is not None:
            seen.add(callee)
            pending.append((callee, iter(named_by(callee))))
        elif pending.pop() and author is not root and author.declared is not None:
            with suppress(PETypeError):  # it is raised again if that program is really used
                _make(TermKey(author, (), Style.PLAIN))


@without_collector
def _make(root: TermKey) -> None:
    calls: dict[TermKey, list[TermKey]] = {}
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


def _reached(start: TermKey, calls: dict[TermKey, list[TermKey]]) -> list[TermKey]:
    """The terms that `start` calls, directly or not, with each callee before its caller."""
    one = {key: key for key in calls}  # `postorder` goes by identity
    return [*postorder(one[start], lambda key: [one[callee] for callee in calls[key]])]


def _attempt(group: list[TermKey]) -> list[TermKey]:
    """Translates a group of programs that call each other.

    If they call others that have no term yet, nothing is kept, and those others are returned.
    """
    tys = [key.author.signature.type(key.variant) for key in group]
    whole = tys[0] if len(group) == 1 else types.bang(TupleType(tuple(tys)))
    site = group[0].author.site if len(group) == 1 else HERE
    itself = TermVariable(group[0].author.name if len(group) == 1 else "programs", site, whole)
    knows = {
        key: partial(_member, rules.use(itself), place, len(group))
        for place, key in enumerate(group)
    }
    build = _thread.build = _Build(knows, group[0].style)
    was_pythons, wording.is_pythons = wording.is_pythons, True
    try:
        bodies = [_translated(key, ty, build) for key, ty in zip(group, tys, strict=True)]
    finally:
        _thread.build, wording.is_pythons = None, was_pythons
    if build.missing:
        return [*build.missing]
    term = bodies[0] if len(group) == 1 else unit(packed(bodies))
    if scope.contains(term._free, itself):
        term = tie(whole, rules.abstract(itself, term))
    for place, key in enumerate(group):
        key.author.finish(key, _member(term, place, len(group)), build)
    return []


def _translated(key: TermKey, ty: Type, build: _Build) -> Term:
    author, found = key.author, key.author.function(key.style)
    if isinstance(found, Function):
        statics = Statics(found, build.assume, build.guards, author.itself)
        fallback = author.python_function and fallbacks.in_this_style(statics)
        try:
            if not fallback:
                return inner_programs.translate(statics, ty, author.closures, {})
        except (RecursionError, SyntaxError):  # CPython limits how deeply blocks nest
            if author.python_function is None:
                raise
        found = fallback or _too_deep(author)
    assert author.python_function is not None
    build.guards.awaits_an_unknown = True
    return native_term(author.python_function, ty, found, key.style.is_traced)


def _too_deep(author: ProgramAuthor) -> Fallback:
    cure = "Move a part of it into a function of its own."
    return Fallback(author.site, "it is nested too deeply to translate", cure)


def _member(group: Term, place: int, size: int) -> Term:
    """let programs = group in programs[place]"""
    if size == 1:
        return group
    programs = TermVariable("programs", HERE, group.type._parts[0]._parts[0]._parts[0])
    picked = projected(rules.use(programs), place, programs.type._parts[place])
    return sequence(group, programs, picked, "a program")
