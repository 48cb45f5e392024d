"""Mutable objects across a computation that is resumed more than once.

Each resumption is to have what a fresh run with the same answers would have. So the state of all
that the rest of the computation holds is noted where it forks. The first resumption goes on with
the objects themselves; each later one gets copies, made together so that aliases stay aliases.

Some are not copied. What a global reaches is shared, as in Python, and so is an argument that is
only read. An object that was passed in and is compared by identity stays itself for as long as it
is unchanged. And what is *pinned*, because it cannot be copied or is also in use outside the
handler, must not change.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import CellType
from typing import Any

from pe_dsl._errors import Refusal, describe
from pe_dsl._forms.steps import Step, step
from pe_dsl._machine.contexts import Frames
from pe_dsl._machine.flat import ATOMS, NotFlat, Walk
from pe_dsl._machine.graphs import Graph, Node, Reach, above, below, has_changed, mutable_in
from pe_dsl._machine.kinds import is_a_value
from pe_dsl._machine.parts import Kind, Parts, is_same
from pe_dsl._models.cursors import DONE, Cursor
from pe_dsl._models.keys import itself
from pe_dsl._models.mutability import Receiver
from pe_dsl._source import Site, call_from

_MOST_SHARED = 20_000  # objects that are looked for behind the globals, at each start
_MOST_INERT = 50_000
_PLAIN = (list, tuple, dict, set, frozenset)


class Forks(Reach):
    """What the forks of one program know."""

    def __init__(self) -> None:
        super().__init__()
        self.steps: dict[int, Step] = {}
        self.has_begun = False
        self.site: Site | None = None  # of the last operation, if the engine says
        self.contested: set[int] = set()  # two resumptions have had these

    def include(self, steps: Sequence[Step]) -> None:
        """Some more of the program's Python code."""
        steps = [step for step in steps if id(step) not in self.steps and step.scope]
        self.steps.update({id(step): step for step in steps})
        self.scopes = (*{*self.scopes, *[f"{step.scope}.<locals>." for step in steps]},)
        self._share(steps if self.has_begun else ())

    def at(self, frames: Frames) -> Forks:
        """Take the line from the innermost of these frames that knows it."""
        while frames is not None and not (frames[0] and getattr(frames[0][0], "trace", None)):
            frames = frames[1]
        self.site = self.site if frames is None else frames[0][0].trace[0]
        return self

    def _share(self, steps: Sequence[Step]) -> None:
        reached = self.graph([each for step in steps for each in step.reads()], most=_MOST_SHARED)
        self.shared.update(mutable_in(reached))

    def begin(self, arguments: Iterable[object], uses: Sequence[tuple[Any, Receiver]] = ()) -> None:
        """If all the `uses` of the arguments are listed, what they only read is shared."""
        self.inert, self.shared, self.contested, self.has_begun = {}, {}, set(), True
        self._share([*self.steps.values()])
        passed = mutable_in(graph := self.graph(arguments))
        self.shared.update(_only_read(graph, uses) if passed and uses else {})
        self.given = {key: it for key, it in passed.items() if _has_identity(it)}

    def _kind(self, value: Any, is_ours: bool) -> Kind | None:
        if type(value) in (Fork, ClauseFork):
            return None if value.is_taken else _UNTAKEN
        return _LOAN if type(value) is Loan else super()._kind(value, is_ours)


def _only_read(graph: Graph, uses: Iterable[tuple[Any, Receiver]]) -> dict[int, object]:
    """The objects in which nothing can change but containers that do not escape."""
    escaping = {key for key, node in graph.items() if type(node.value) not in _PLAIN}
    for argument, receiver in uses:
        for path in receiver.escaping() if id(argument) in graph else ():
            parts = [argument]
            for way in path:
                parts = [
                    part
                    for whole in parts
                    if type(whole) in _PLAIN
                    for part in (whole.values() if way == "v" and type(whole) is dict else whole)
                ]
            escaping.update(map(id, parts))
    changing = [key for key in below(graph, escaping) if graph[key].kind.is_mutable]
    return {key: graph[key].value for key in graph.keys() - above(graph, changing)}


def _has_identity(value: object) -> bool:
    cls = type(value)
    return not is_a_value(cls) and cls is not CellType and not hasattr(cls, "__next__")


class Fork:
    """`root` is the rest of a computation, but for what it holds of the `outside` of its handler.

    `offered` has the operation's arguments, among which its result may be.
    """

    __slots__ = (
        "copier",
        "forks",
        "graph",
        "is_taken",
        "offered",
        "outside",
        "plan",
        "root",
        "site",
    )
    _is_a_fork = True

    def __init__(self, forks: Forks, root: Any, offered: Any = (), outside: object = None) -> None:
        self.forks = forks
        self.root = root
        self.offered = offered
        self.outside = outside
        self.is_taken = False
        self.graph: Graph | None = None
        self.copier: Callable[[], Any] | None = None
        self.site = forks.site
        self._begin()

    def _begin(self) -> None:
        forks, root, offered, outside = self.forks, self.root, self.offered, self.outside
        if len(forks.inert) > _MOST_INERT:
            forks.inert.clear()
        try:
            walk = Walk(forks.inert, forks.shared, outside)
            offers_objects = offered and not _are_atoms(offered) and walk.text(offered, 0)
            if offers_objects or _loans or forks.contested:
                raise NotFlat
            self.copier = walk.copier(root)
        except NotFlat:
            self._note(forks, [root, offered])

    def _note(self, forks: Forks, roots: list[object]) -> None:
        graph = forks.changing(roots, self.outside)
        if any(map(_runs_once, graph.values())) and _tee(forks, graph):
            graph = forks.changing(roots, self.outside)
        self.graph = graph or None
        self.plan: _Plan | None = None

    def _is_contested(self, graph: Graph) -> bool:
        """Whether another resumption has changed something that it shares with this one."""
        return any(has_changed(graph[key]) for key in self.forks.contested.intersection(graph))

    @property
    def copies(self) -> bool:
        return self.graph is not None or self.copier is not None

    def take(self, result: Any) -> tuple[Any, Any]:
        """The root and the result, for one resumption."""
        if (graph := self.graph) is None:
            if self.is_taken and self.copier is not None:
                return self.copier(), result
            self.is_taken = self.copier is not None
            return self.root, result
        forks = self.forks
        if not self.is_taken:
            self.is_taken = True
            if not (forks.contested and self._is_contested(graph)):
                return self.root, result
        if self.plan is None or self.plan.is_stale():
            self.plan = call_from(self.site, _Plan, (forks, graph))
        copies = self.plan.copies()
        return copies.get(id(self.root), self.root), _remapped(result, copies)


def _are_atoms(arguments: Any) -> bool:
    """Whether an operation has just one, which is a tuple of atoms."""
    first, *others = arguments
    return not others and type(first) is tuple and ATOMS.issuperset(map(type, first))


class ClauseFork(Fork):
    """Until the first resumption only the clause has run, and all are to see what it has done."""

    __slots__ = ("is_noted",)

    def _begin(self) -> None:
        self.is_noted = False
        if self.forks.contested:  # then another resumption may change something meanwhile
            super()._begin()

    def take(self, result: Any) -> tuple[Any, Any]:
        if self.is_noted:
            if self.copier is not None:
                return self.copier(), result
        else:
            self.is_noted = True
            if self.graph is None or not self._is_contested(self.graph):
                self.graph = None
                Fork._begin(self)
        return Fork.take(self, result)


def _remapped(result: Any, copies: dict[int, Any]) -> Any:
    if type(result) is tuple and id(result) not in copies:
        items = [copies.get(id(item), item) for item in result]
        return result if is_same(result, items) else tuple(items)
    return copies.get(id(result), result)


class _Plan:
    """What a later resumption copies, in order, and what it needs to find unchanged."""

    def __init__(self, forks: Forks, graph: Graph) -> None:
        loans = [loan for loan in _loans if id(loan) not in graph]
        fixed = below(graph, [key for key, node in graph.items() if node.kind.make is None])
        lent = {key for loan in loans for key in loan.objects if key in graph}
        for key in fixed | lent:
            if has_changed(graph[key]):
                holders = [graph[each] for each in above(graph, [key])]
                pinned = [it.value for it in holders if it.kind.make is None]
                raise _cannot_copy(pinned[0]) if key in fixed else _lent(graph[key].value)
        for loan in loans:
            loan.watched.update({key: graph[key] for key in loan.objects if key in graph})
        given = below(graph, graph.keys() & forks.given.keys())
        changed = (
            above(graph, [key for key in given if has_changed(graph[key])]) if given else given
        )
        kept = fixed | lent | below(graph, (graph.keys() & forks.given.keys()) - changed)
        forks.contested |= kept
        self.watched = [graph[key] for key in kept if graph[key].kind.is_mutable]
        if kept:
            rest = {key: node for key, node in graph.items() if key not in kept}
            copied = above(rest, [key for key, node in rest.items() if node.kind.is_mutable])
            graph = {key: node for key, node in rest.items() if key in copied}
        steps = [
            (
                key,
                node,
                [i for i, part in enumerate(node.parts) if id(part) in graph]
                if node.children
                else [],
            )
            for key, node in graph.items()
        ]
        self.shells = [(key, node) for key, node, _ in steps if node.kind.fill is not None]
        self.wholes = [step for step in steps if step[1].kind.fill is None]
        self.fills = [s for s in steps if s[1].kind.fill and (s[2] or s[1].kind is _UNTAKEN)]
        self.fills.sort(key=lambda step: step[1].kind.turn)

    def is_stale(self) -> bool:
        return any(map(has_changed, self.watched)) if self.watched else False

    def copies(self) -> dict[int, Any]:
        made: Any = {key: node.kind.make(node.value, node.parts) for key, node in self.shells}  # type: ignore[misc]
        for steps in self.wholes, self.fills:
            for key, (value, kind, parts, _), places in steps:
                new = [*parts]
                for place in places:
                    new[place] = made.get(id(new[place]), new[place])
                if kind.fill is None:
                    made[key] = kind.make(value, new)  # type: ignore[misc]
                else:
                    kind.fill(made[key], new)
        return made  # type: ignore[no-any-return]


def _fill_fork(new: Fork, parts: Parts) -> None:
    type(new).__init__(new, *parts)


_UNTAKEN = Kind(
    lambda it: (it.forks, it.root, it.offered, it.outside),
    lambda old, _: Fork.__new__(type(old)),
    _fill_fork,
    turn=2,
    label=itself,
)
_LOAN = Kind(lambda _: ())


# Generators


class _Recording:
    """What a generator has yielded from some point on, for every resumption to have."""

    __slots__ = ("forks", "generator", "item", "next")

    def __init__(self, forks: Forks, generator: Iterator[Any]) -> None:
        self.forks = forks
        self.generator = generator
        self.item: Fork | Exception | None = None
        self.next = self


class _Replay:
    __slots__ = ("place",)
    _is_copied = True

    def __init__(self, place: _Recording) -> None:
        self.place = place

    def __iter__(self) -> _Replay:
        return self

    def __next__(self) -> Any:
        place = self.place
        if place.item is None:
            try:
                place.item = Fork(place.forks, next(place.generator, DONE))
            except Exception as error:
                place.item = error
            place.next = _Recording(place.forks, place.generator)
        self.place = place.next
        if isinstance(place.item, Exception):
            raise place.item
        return place.item.take(None)[0]


def _runs_once(node: Node) -> bool:
    return node.kind.make is None and hasattr(node.value, "__next__")


def _tee(forks: Forks, graph: Graph) -> bool:
    """Record each iterator with no copy that only a `for` has; say if there was one."""
    cursors = [n.value for n in graph.values() if type(n.value) is Cursor and not n.value.following]
    found = False
    for cursor in cursors:
        own = below(graph, [id(cursor.iterator)])
        if any(_runs_once(graph[key]) for key in own):
            others = [n for key, n in graph.items() if key not in own and n.value is not cursor]
            shared = below(
                graph, [child for node in others for child in node.children if child in own]
            )
            if not any(graph[key].kind.is_mutable for key in shared):
                cursor.iterator, found = _Replay(_Recording(forks, cursor.iterator)), True
    return found


# Loans


class Loan:
    """Objects that a handled computation is given, and that are still in use after its handler."""

    __slots__ = ("__weakref__", "objects", "watched")

    def __init__(self, *roots: object) -> None:
        self.objects = mutable_in(_ALONE.graph(roots))
        self.watched: Graph = {}
        if self.objects:
            _loans.add(self)

    @classmethod
    def between(cls, inside: Iterable[object], outside: Iterable[object]) -> Loan:
        """Of what both sides hold. It lasts for as long as it is kept."""
        other = _ALONE.graph(outside)
        return cls(*[it for key, it in mutable_in(_ALONE.graph(inside)).items() if key in other])

    def settle(self) -> None:
        _loans.discard(self)
        for node in self.watched.values():
            if has_changed(node):
                raise _lent(node.value)


_loans: weakref.WeakSet[Loan] = weakref.WeakSet()
_ALONE = Forks()

SETTLING = step("_0.settle()", 1, name="settle").or_once(step("None", 1))


def lending(count: int) -> Step:
    call = f"_{count}({', '.join([f'_{place}' for place in range(count)])})"
    return step(call, count, Loan, name="lend").or_once(step("None", count))


def _cannot_copy(value: object) -> Refusal:
    return Refusal._at(
        f"a computation is resumed again, but {describe(value)} was used and cannot be copied",
        "Each resumption needs its own. A generator, an open file, a class or an exception cannot "
        "have a copy, nor can what one of them holds.",
        "Make it after the choice, or finish with it before. For a generator, take its items into "
        "a list; for a `contextmanager`, write a class.",
    )


def _lent(value: object) -> Refusal:
    return Refusal._at(
        f"a computation that is resumed again changes {describe(value)}, which is used outside",
        "Each resumption has its own objects, so there is no one value for it to have afterwards.",
        "Return what is wanted, or keep it in a `State` or a `Writer` outside the handler.",
    )
