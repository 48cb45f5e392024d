"""Freezes the objects of one path into a state, and thaws fresh copies of them from that state.

A `Snapshot` and a `description` of `_heap` would together do the same job, but they walk the
objects twice and build a node for each. A freeze follows every outcome of every choice, so it makes
one walk, with short cuts for lists, dicts, closures and plain instances. What is in any other
object, and whether it can be copied, is for the table of classes to say. An arrangement of objects
that keeps coming back is frozen and thawed by code of its own: see `templates`.

Not every object that a path holds is its own:

- One is its own if the reference counts show no other holder.
- One that was passed in keeps its identity, and thawing puts its contents back in place.
- A large one that exists at the first choice is a constant until it changes: see `presumption`.
- A thawed one that a cache, say, has come to hold cannot be copied again: the cache would not know
  the copy. Its like are presumed constant if they can be, and otherwise the run leaves the tables.
- Any other is shared, and is a constant. The counts can err towards this, so such an object is
  watched, and the run leaves the tables if it ever changes.
"""

from __future__ import annotations

import gc
from collections import ChainMap, Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from sys import getrefcount
from types import CellType, FunctionType
from typing import Any
from weakref import getweakrefcount

from pe_dsl._compiler.runtime.tables.baselines import Baseline
from pe_dsl._compiler.runtime.tables.closures import bare_builder, bare_label, bare_parts
from pe_dsl._compiler.runtime.tables.logs import Log
from pe_dsl._compiler.runtime.tables.preexisting import (
    CannotGoOn,
    Preexisting,
    cannot_copy,
    is_an_array,
)
from pe_dsl._compiler.runtime.tables.presumption import MOST_TRIES, Presumption, WrongPresumption
from pe_dsl._compiler.runtime.tables.records import is_a_record
from pe_dsl._compiler.runtime.tables.states import (
    Builder,
    Filler,
    FrozenState,
    FrozenStates,
    InstanceBuilders,
    Records,
    Ref,
    Remainder,
    Selection,
    Tokens,
    built,
    new_builder,
    new_cell,
    new_dict,
)
from pe_dsl._compiler.runtime.tables.templates import (
    Knowledge,
    StateTemplate,
    Unsuitable,
    holds_directly,
    template_of,
)
from pe_dsl._heap import keys
from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.containers import BASES
from pe_dsl._heap.graphs import Graph, Node, Observed, Walker, below
from pe_dsl._heap.instances import SOLE, has_only_attributes
from pe_dsl._heap.iterators import ITERATORS
from pe_dsl._heap.keys import OWN_KEYS, itself, standing_for
from pe_dsl._heap.layouts import ATOMS, Layout, Parts
from pe_dsl._heap.opaque import is_a_scalar
from pe_dsl._heap.ownership import OVERHEAD, held_directly
from pe_dsl._heap.snapshots import has_own_hash
from pe_dsl._kernel.ranges import LongRange
from pe_dsl._models.cursors import Cursor
from pe_dsl._models.shared import current_shared, has_changed
from pe_dsl._support.tracebacks import drop_frames
from pe_dsl.effects._weights import as_options

_MOST_CONSTANTS = 20_000
"""Each remembered constant is kept alive, so a long run starts that table afresh at this size."""

_SHORT = 32
"""A longer tuple is remembered as a constant, so that it is neither walked nor hashed again."""

_FIRST_TEMPLATE = 32
"""A template costs about so many walks to write. Another is written whenever the misses double."""

_MOST_TEMPLATES = 4
"""For roots of the same classes. To try more of them in turn would cost as much as the walk."""


class Freezer:
    """The objects of one run."""

    def __init__(self, outside: Preexisting) -> None:
        self._states = FrozenStates()
        self._refs: list[Ref] = []
        self._builders: dict[object, Builder] = {}
        self._indirect: set[Builder] = set()  # of the objects that do not hold their parts directly
        self._plain: dict[type, InstanceBuilders | None] = {}
        self._bare: dict[object, Builder] = {}  # by the label of a function
        self._recorded: dict[int, object] = {}  # the iterators of the cursors that are constants
        self._failures: list[type[BaseException]] = []  # of what those iterators have raised
        self._constants: dict[int, object] = {}  # tokens, each of which keeps its value alive
        self._selected: dict[tuple[object, ...], FrozenState] = {}
        self._splits: dict[tuple[FrozenState, int], tuple[Remainder, FrozenState]] = {}
        self._templates: dict[tuple[type, ...], list[StateTemplate]] = {}  # by the roots' classes
        self._misses: dict[tuple[type, ...], int] = {}  # freezes that no template has served
        self._shared = dict(outside.shared)
        self._given = {key: node.value for key, node in outside.given.items()}
        self._watched: Baseline | None = None  # of the objects that seem shared
        self._made: list[Any] = []  # by the last thaw
        self._thawed: Sequence[int] = ()  # the `id` of each of those, once a freeze has let them go
        self._first: Records | None = None
        self._has_walked = False
        self._outside = outside
        self._presumption: Presumption | None = None
        # One walk:
        self._records: list[Any] = []
        self._seen: dict[int, Ref | None] = {}  # `None` while the object is being walked
        self._objects: list[object] = []
        self._again: list[int] = []  # an `id` for each time that an object was met again
        self._tuples: list[Tokens] = []  # the contents of constants, which may note an `id`
        self._unfilled: list[Any] = []  # records that wait for the end of a cycle
        self._cycles = 0
        self._cursors: dict[int, object] = {}  # those that are constants
        self._uncounted: list[int] = []  # the `id` of each object that is held indirectly
        self._share(outside.doubtful)
        if self._given and (named := current_shared()) is not None:
            reached = below(outside.given, named.behind_functions(self._given))
            self._share({key: outside.given[key] for key in reached})
        self.given = [each for each in outside.arguments if id(each) in self._given]

    # What compiled code calls

    def freeze(self, roots: list[object]) -> FrozenState:
        self._thawed = thawed = [*map(id, self._made)]
        self._made = []  # or one that the path has dropped would count as a holder of its parts
        for freeze, thaw in self._templates.get(classes := tuple(map(type, roots)), ()):
            records = freeze(roots, thawed)
            self._tuples.clear()
            if records is not None:
                return self._states.get(records) or self._states.of(records, thaw)
        records = self._walk(roots)
        self._misses[classes] = misses = self._misses.get(classes, 0) + 1
        if misses >= _FIRST_TEMPLATE and misses.bit_count() == 1:
            known = Knowledge(
                self._plain, self._bare, self._given, self._constant_token, self._tuples
            )
            new = template_of(records, roots, known)
            if new is not None and new.freeze(roots, thawed) == records:
                older = self._templates.get(classes, [])
                self._templates[classes] = [*older[1 - _MOST_TEMPLATES :], new]
        return self._states.of(records)

    def thaw(self, state: FrozenState, count: int) -> list[Any]:
        """The first so many roots, and then a list of the others."""
        if self._presumption is not None or self._watched is not None:
            self._check()
        self._made = made = state.thaw(state.records)
        roots: list[Any] = made.pop()
        roots[count:] = [roots[count:]]
        return roots

    def select(
        self, remainder: Remainder | FrozenState | None, state: FrozenState, which: Selection
    ) -> FrozenState:
        """The state of some of the roots, after a `join` if there is a remainder.

        No code of the user's runs, so the answer is remembered. Within a `try` this is most of the
        work: each outcome drops the exception that it lacks.
        """
        if (found := self._selected.get(its := (remainder, state, which))) is None:
            count, places, keeps = which
            roots = self.join(remainder, state, count) if remainder else self.thaw(state, count)
            roots[:] = [None if at is None else roots[at] for at in places] + roots[-1] * keeps
            if len(self._selected) > _MOST_CONSTANTS:
                self._selected.clear()
            found = self._selected[its] = self.freeze(roots)
        return found

    def split(self, live: list[object], inputs: list[object]) -> tuple[Remainder, FrozenState]:
        """The remainder of the `live` objects, and the state of the `inputs` and what is kept."""
        count = len(inputs)
        inputs += live
        live.clear()
        if (found := self._splits.get(its := (self.freeze(inputs), count))) is None:
            if len(self._splits) > _MOST_CONSTANTS:
                self._splits.clear()
            found = self._splits[its] = self._divided(its[0].records, count)
        return found

    def _divided(self, records: Records, count: int) -> tuple[Remainder, FrozenState]:
        """The walk took the first `count` roots first, so all that they reach is at the front."""
        tokens, others = records[-1][:count], records[-1][count:]
        size = max([token.index + 1 for token in tokens if type(token) is Ref], default=0)
        for index, builder in enumerate(records[::2]):
            if type(builder) is Filler and records[2 * index + 1][0].index < size:
                size = max(size, index + 1)
        outer = *records[2 * size : -1], others
        kept = {it: None for it in chain(*outer[1::2]) if type(it) is Ref and it.index < size}
        # An iterator cannot be rebuilt over what has changed, so then the piece keeps everything.
        if kept and not self._indirect.isdisjoint(outer[::2]):
            size, outer = len(records) // 2 - 1, (list, others)
            kept = {token: None for token in others if type(token) is Ref}
        given = self._states.of((*records[: 2 * size], list, (*tokens, *kept)))
        return (size, tuple([ref.index for ref in kept]), outer), given

    def join(
        self, remainder: Remainder | FrozenState, outcome: FrozenState, count: int
    ) -> list[Any]:
        """As `thaw`, of the results of a piece and then the roots of the remainder."""
        roots: list[Any] = self.thaw(outcome, 0)[0]
        if isinstance(remainder, FrozenState):
            made = remainder.thaw(remainder.records)
        else:
            size, kept, outer = remainder
            inner: list[object] = [None] * size
            for index in reversed(kept):
                inner[index] = roots.pop()
            made = built(outer, inner)
        roots += made.pop()
        self._made += made
        roots[count:] = [roots[count:]]
        return roots

    def offer(self, roots: list[Any], has_weights: bool) -> tuple[FrozenState, Sequence[object]]:
        """The first root has the options of a choice. Gives the state, and what to choose among.

        Options that are all constants are chosen as they are, and the first root becomes `None`.
        Otherwise it becomes the list of them, and their places in that list are chosen.
        """
        options, roots[0] = roots[0], None
        if type(options) is LongRange:
            return self.freeze(roots), options
        values, weights = options, None
        if has_weights:
            values = [value for value, _ in as_options(options)]
            weights = [weight for _, weight in as_options(options)]
        if not all(type(it) in ATOMS or self._is_constant(it) for it in values):
            roots[0], values = [*values], range(len(values))
        del options
        chosen = tuple(values if weights is None else zip(values, weights, strict=True))
        return self.freeze(roots), chosen

    def key(self, value: object) -> object:
        """The key of a value that holds nothing which a path may change."""
        if type(value) in ATOMS:
            return keys.key(value)
        try:
            token = self._token(value)
        except RecursionError:
            raise _too_deep() from None
        finally:
            self._end_walk()
        if type(token) is Ref:
            raise CannotGoOn(
                "An object that may change is in a place where tables need a constant.",
                "Use a number, a string or a tuple there.",
            )
        return token

    def _constant_token(self, value: object) -> object:
        """For a template: the token of a part, if that needs no record."""
        if type(value) in ATOMS:
            return keys.key(value)
        try:
            if type(token := self._token(value)) is not Ref:
                return token
        except (_NoCopy, RecursionError):
            pass  # the walk will find out what to do
        self._end_walk()
        raise Unsuitable

    def _is_constant(self, value: object) -> bool:
        is_a_value = type(value) is tuple and not self._outside.keeps_records_apart
        return id(value) in self._shared or (is_a_value and keys.is_plain(value))

    def finish(self) -> None:
        """Check the watched objects, and leave the given ones as they were at the first choice."""
        self._check()
        if self._failures:
            raise CannotGoOn(
                f"The iterator of a `for` has raised `{self._failures[0].__name__}`, which only "
                "one of the paths that share that iterator could see.",
                "Make a list of the items first, or catch the exception within the iterator.",
            )
        if self._first is not None:
            built(self._first)

    def share(self, objects: dict[int, object]) -> None:
        """Take these as constants from now on. The caller sees to it that they do not change."""
        self._shared.update(objects)

    # The walk

    def _walk(self, roots: list[object]) -> Records:
        if not self._has_walked:
            self._has_walked = True
            self._presume(roots)
        while True:
            try:
                tokens = self._tokens(roots)
            except RecursionError:
                raise _too_deep() from None
            except _NoCopy as failure:  # which is no matter if the object turns out to be shared
                refusal: CannotGoOn | None = failure.refusal
            else:
                refusal = None
            addresses = {*self._seen, *map(object.__hash__, self._objects)}
            if refusal is None:
                if self._are_sole():
                    break
                gc.collect(0)  # an exception that has been caught leaves a cycle of frames
                if self._are_sole():
                    break
            self._objects = []
            if not self._finds_shared(roots):
                if refusal is not None:
                    raise refusal
                break
            self._end_walk()
        records: Records = *self._records, list, tokens
        if not addresses.isdisjoint(chain(*records[1::2], *self._tuples)):
            raise CannotGoOn(
                "A path holds the `id` or the hash of one of its objects, which a copy would lack.",
                "Hold the object itself, or give it a number of its own.",
            )
        self._end_walk()
        if self._given and self._first is None:
            self._first = records
        return records

    def _end_walk(self) -> None:
        self._records, self._objects, self._again, self._unfilled = [], [], [], []
        self._seen, self._cursors, self._uncounted, self._cycles = {}, {}, [], 0
        self._tuples.clear()

    def _presume(self, roots: list[object]) -> None:
        if self._outside.tries < MOST_TRIES:
            graph = Walker(self._shared).graph(roots)
            presumption = Presumption(graph, self._outside.changing, self._outside.escaping)
            self._presumption = presumption if presumption.objects else None
            self._shared.update(presumption.objects)
            for key in presumption.objects:
                self._given.pop(key, None)

    def _tokens(self, parts: Parts) -> Tokens:
        tokens = []
        for part in parts:
            tokens.append(part if type(part) in OWN_KEYS else self._token(part))
        return tuple(tokens)

    def _token(self, value: Any) -> object:
        seen, key, cls = self._seen, id(value), type(value)
        if key in seen:
            self._again.append(key)
            return seen[key] or self._cycle(value)
        if key in self._shared:
            return itself(value)
        if key in self._constants:
            return self._constants[key]
        if key in self._given:
            return self._in_general(value)
        parts: Parts
        builder: Builder
        filler = None
        if (plain := self._plain.get(cls)) is not None:
            own = value.__dict__
            names, parts, is_aliased = tuple(own), tuple(own.values()), getrefcount(own) > SOLE
            del own  # or the table of classes would take this variable for an alias
            if is_aliased:
                return self._in_general(value)
            builder, filler = plain[names]
        elif cls is list:
            parts, builder = tuple(value), list
        elif cls is CellType and (parts := tuple(gc.get_referents(value))):
            builder = new_cell
        elif cls is dict and "__spec__" not in value:
            parts, builder = (*value, *value.values()), new_dict
        elif cls is FunctionType and (bare := self._bare_builder(value)):
            parts, builder = bare_parts(value), bare
            self._uncounted += map(id, parts[1:])  # two functions may have one tuple of cells
        else:
            return keys.key(value) if cls in ATOMS else self._in_general(value)
        if not OWN_KEYS.issuperset(map(type, parts)):
            seen[key] = None
            parts = self._tokens(parts)
            if seen[key] is None and cls is dict and self._cycles:
                self._cycle(value)
            if seen[key] is not None:
                return self._filled(value, parts, filler)
        self._records += builder, parts
        self._objects.append(value)
        ref = seen[key] = self._last()
        return ref

    def _bare_builder(self, function: FunctionType) -> Builder | None:
        if layout_of(function) is None or (label := bare_label(function)) is None:
            return None
        if label not in self._bare and (builder := bare_builder(function)) is not None:
            self._bare[label] = builder
        return self._bare.get(label)

    def _last(self) -> Ref:
        refs, count = self._refs, len(self._records) // 2
        if len(refs) < count:
            refs += map(Ref, range(len(refs), count))
        return refs[count - 1]

    def _in_general(self, value: Any) -> object:
        seen, key, cls = self._seen, id(value), type(value)
        is_short = cls is tuple and len(value) <= _SHORT and not self._outside.keeps_records_apart
        if is_short and OWN_KEYS.issuperset(map(type, value)):
            self._tuples.append(value)
            return value
        if cls is Cursor and (id(value.iterator) in self._recorded or self._may_record(value)):
            self._cursors[key] = value
            return value
        if cls is Log:
            return self._log(value)
        if (layout := _layout(value)) is None:
            return self._remembered(value, keys.key(value))
        if layout.make is None and layout.is_mutable:
            if is_a_scalar(value):
                return keys.key(value)
            raise _NoCopy(value)
        if cls not in self._plain:
            is_plain = has_only_attributes(cls, is_shared=id(cls) in self._shared)
            self._plain[cls] = InstanceBuilders(cls) if is_plain else None
            if self._plain[cls] is not None:
                return self._token(value)
        if isinstance(value, BaseException):
            drop_frames(value)
        parts, seen[key] = layout.parts(value), None
        is_flat = OWN_KEYS.issuperset(map(type, parts))
        tokens = (*parts,) if is_flat else self._tokens(parts)
        if seen[key] is not None:
            return self._filled(value, tokens)
        has_objects = not is_flat and Ref in map(type, tokens)
        has_identity = layout.is_mutable or (layout.blank and not layout.is_internal)
        if not (has_objects or has_identity or self._may_be_told_from_a_copy(value, layout)):
            del seen[key]
            self._tuples.append(tokens)
            return self._constant(value, layout, tokens)
        if layout.make is None:
            raise _NoCopy(value)
        builder = self._builder(value, layout, "make")
        if has_objects:
            if not holds_directly(value, layout):
                self._indirect.add(builder)
                self._uncounted += [id(part) for part in parts if id(part) in seen]
            if hasattr(cls.__hash__, "__code__") and self._hashes_an_identity(tokens):
                raise _NoCopy(value)  # it may have stored a hash, which a copy would not share
            if self._cycles and layout.inspects_parts:
                self._cycle(value)
                return self._filled(value, tokens)
        self._records += builder, tokens
        self._objects.append(value)
        ref = seen[key] = self._last()
        return ref

    def _may_be_told_from_a_copy(self, value: object, layout: Layout) -> bool:
        """In a program that applies `is`, a tuple or a frozenset is frozen like an object."""
        return self._outside.keeps_records_apart and is_a_record(value) and layout.make is not None

    def _may_record(self, cursor: Cursor) -> bool:
        """Whether all paths may share the cursors of a `for`, which remember the items taken.

        The iterator must reach nothing that the path holds otherwise. One that can be copied must
        be over constants, since a shared item could not be changed. A cursor does not remember an
        exception, so the run leaves the tables if the iterator raises one that may be caught.
        """
        if id(cursor.iterator) in self._thawed:
            return False
        graph = Walker(self._shared).graph([cursor])
        nodes = [node for key, node in graph.items() if key != id(cursor)]
        has_copy = all(node.layout.make is not None for node in nodes)
        if has_copy and not all(type(node.value) in ITERATORS for node in nodes):
            return False
        if held_directly(graph, []) - {id(cursor)}:
            return False
        if len(self._recorded) > _MOST_CONSTANTS:
            return False
        if self._outside.catches:
            cursor.iterator = _noting_failure(cursor.iterator, self._failures)
        self._recorded[id(cursor.iterator)] = cursor.iterator
        return True

    def _log(self, log: Log) -> Log:
        """Paths share a log, so its entries must be constants."""
        each: Log | None = log
        while each is not None and not each.is_checked:
            if type(self._token(each.entry)) is Ref:
                raise _NoCopy(each.entry)
            each.is_checked, each = True, each.earlier
        return log

    def _constant(self, value: object, layout: Layout, tokens: Tokens) -> object:
        if layout.make is None:
            return self._remembered(value, keys.key(value))
        return self._remembered(
            value, standing_for(value, (type(value), layout.label(value), tokens))
        )

    def _remembered(self, value: object, token: object) -> object:
        if len(self._constants) > _MOST_CONSTANTS:
            self._constants.clear()
        self._constants[id(value)] = token
        return token

    def _hashes_an_identity(self, tokens: Tokens) -> bool:
        objects = {self._seen[id(each)]: each for each in self._objects}
        refs = [token for token in tokens if type(token) is Ref]
        for ref in refs:
            if ref not in objects or type(objects[ref]).__hash__ is object.__hash__:
                return True
            own = self._records[2 * ref.index + 1]
            refs += [token for token in own if type(token) is Ref and token not in refs]
        return False

    def _cycle(self, value: object) -> Ref:
        """The object is within itself. So it is made empty now, and filled by a later record."""
        layout = _layout(value)
        if layout is None or layout.blank is None:
            raise _NoCopy(value)
        self._records += self._builder(value, layout, "blank"), ()
        self._cycles += 1
        ref = self._seen[id(value)] = self._last()
        return ref

    def _filled(self, value: object, tokens: Tokens, filler: Builder | None = None) -> object:
        """A dict or a set is filled only when all its keys are complete."""
        layout, ref = _layout(value), self._seen[id(value)]
        assert layout is not None
        records = self._unfilled if layout.inspects_parts else self._records
        records += filler or self._builder(value, layout, "fill"), (ref, *tokens)
        self._objects.append(value)
        self._cycles -= 1
        if not self._cycles:
            self._records += self._unfilled
            self._unfilled = []
        return ref

    def _builder(self, value: object, layout: Layout, job: str) -> Builder:
        """There is one for each label, so that builders can be compared by identity."""
        label, given = layout.label(value), value if id(value) in self._given else None
        its = type(value), job, label, id(given), layout.make
        found = self._builders.get(its)
        if found is None:
            found = self._builders[its] = new_builder(layout, label, job, given)
        return found

    # Ownership

    def _are_sole(self) -> bool:
        """Whether each object has just the references that the walk has come through."""
        again, objects = self._again, self._objects
        if self._uncounted and not {*self._thawed, *self._given}.issuperset(self._uncounted):
            return False
        counts = [*map(getrefcount, objects)]
        times = Counter(again).__getitem__ if len(again) > _SHORT else again.count
        for key, count in zip(map(id, objects), counts):  # noqa: B905
            if count - OVERHEAD - 2 > times(key) and key not in self._given:
                return False
        return not any(map(getweakrefcount, objects))

    def _finds_shared(self, roots: list[object]) -> bool:
        """Look for objects that something else holds too, and say whether there were any."""
        graph = Walker(ChainMap(self._shared, self._cursors)).graph(roots, self._marked())
        own = graph.keys() & {*self._thawed, *self._given}
        for generation in None, 1, 2:  # an unreachable cycle may hold an object
            if generation is not None:
                gc.collect(generation)
            directly = held_directly(graph, [roots]) - self._given.keys()
            held = below(graph, directly - own)
            escaped = own & (held | {it for it in below(graph, directly) if _may_change(graph[it])})
            if not escaped and (generation or not held):
                self._share({key: graph[key] for key in held})
                return bool(held)
        classes = {type(graph[key].value) for key in escaped & directly} - self._outside.escaping
        if classes and self._outside.tries < MOST_TRIES:
            self._outside.escaping |= classes
            raise WrongPresumption(set())
        raise CannotGoOn(
            "An object of this path is also held by a module, a class or a cache.",
            "Keep the objects that a path changes out of caches and globals.",
        )

    def _marked(self) -> set[int]:
        """The objects that are nothing but an identity, which the general walk would pass by."""
        return {key for key, ref in self._seen.items() if ref is not None}

    def _share(self, graph: Graph) -> None:
        """Take these objects as constants, and watch those whose state can be seen."""
        for key, node in graph.items():
            self._shared[key] = node.value
            self._given.pop(key, None)
        nodes = [it for it in graph.values() if it.layout.is_visible or is_an_array(it)]
        if new := [Observed.of(node) for node in nodes if node.layout.is_mutable]:
            self._check()
            self._watched = Baseline([*(self._watched.observed if self._watched else ()), *new])

    def _check(self) -> None:
        if self._presumption is not None:
            self._presumption.check()
        if self._watched is None or self._watched.holds():
            return
        for each in self._watched.observed:
            if has_changed(each):
                refusal = CannotGoOn(
                    f"A `{type(each.value).__qualname__}` has changed that is also held by a "
                    "module, a class or a cache.",
                    "Make the object within the program, or change a copy of it.",
                )
                refusal.changed.append(each.value)
                raise refusal
        # Only some cached properties have gained their values.
        nodes = [
            Node(it.value, it.layout, it.layout.parts(it.value), ())
            for it in self._watched.observed
        ]
        self._watched = Baseline([*map(Observed.of, nodes)])


class _NoCopy(CannotGoOn):
    def __init__(self, value: object) -> None:
        self.refusal = cannot_copy(value)
        super().__init__(self.refusal.cause, self.refusal.cure)


def _noting_failure(items: Iterator[Any], failures: list[type[BaseException]]) -> Iterator[Any]:
    while True:
        try:
            item = next(items)
        except StopIteration:
            return
        except BaseException as error:
            failures.append(type(error))
            raise
        yield item


def _may_change(node: Node) -> bool:
    """An object with a hash of its own claims to be a value, so a cache knows a copy of it too."""
    return node.layout.is_mutable and not has_own_hash(node.value)


def _too_deep() -> CannotGoOn:
    return CannotGoOn(
        "The objects of a path are nested too deeply for tables to copy them.",
        "Hold a long chain in a list.",
    )


def _layout(value: object) -> Layout | None:
    """A bare `object()` never changes, but a remembered call must give a new one each time."""
    return BASES[object] if type(value) is object else layout_of(value)
