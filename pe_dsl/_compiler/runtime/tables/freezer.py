"""Freezes the objects of one path into a state, and thaws fresh copies of them from that state.

A `Snapshot` and a `description` of `_heap` would together do the same job, but they walk the
objects twice and build a node for each. A freeze follows every outcome of every choice, so it makes
one walk, with short cuts for lists, cells, methods and plain instances. What is in any other
object, and whether it can be copied, is for the table of classes to say. An arrangement of objects
that keeps coming back is frozen by code of its own: see `templates`.

Not every object that a path holds is its own:

- One that was thawed is its own. A new one is too, if the reference counts show no other holder.
- One that was passed in keeps its identity, and thawing puts its contents back in place.
- A large one that exists at the first choice is a constant until it changes: see `presumption`.
- Any other is shared, and is a constant. The counts can err towards this, so such an object is
  watched, and the run leaves the tables if it ever changes.
"""

from __future__ import annotations

import gc
from collections import ChainMap, Counter
from collections.abc import Sequence
from itertools import chain
from sys import getrefcount
from types import BuiltinFunctionType, CellType, MethodType
from typing import Any
from weakref import getweakrefcount

from pe_dsl._compiler.runtime.tables.baselines import Baseline
from pe_dsl._compiler.runtime.tables.logs import Log
from pe_dsl._compiler.runtime.tables.preexisting import (
    CannotGoOn,
    Preexisting,
    cannot_copy,
    is_an_array,
)
from pe_dsl._compiler.runtime.tables.presumption import MOST_TRIES, Presumption
from pe_dsl._compiler.runtime.tables.records import is_a_record
from pe_dsl._compiler.runtime.tables.states import (
    NO_OBJECTS,
    Builder,
    InstanceBuilders,
    Ref,
    Remainder,
    Selection,
    State,
    Tokens,
    built,
    flat_cell,
    flat_counter,
    flat_dict,
    flat_list,
    method_builder,
    new_builder,
    resolved,
)
from pe_dsl._compiler.runtime.tables.templates import Template, template_of
from pe_dsl._heap import keys
from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.containers import BASES
from pe_dsl._heap.graphs import Graph, Node, Observed, Walker, below
from pe_dsl._heap.instances import SOLE, has_only_attributes, joined_names
from pe_dsl._heap.iterators import ITERATORS
from pe_dsl._heap.keys import OWN_KEYS, Key, itself, standing_for
from pe_dsl._heap.layouts import ATOMS, Layout, Parts
from pe_dsl._heap.opaque import is_a_scalar
from pe_dsl._heap.ownership import OVERHEAD, held_directly
from pe_dsl._kernel.ranges import LongRange
from pe_dsl._models.cursors import Cursor
from pe_dsl._models.shared import current_shared, has_changed
from pe_dsl._support.tracebacks import drop_frames
from pe_dsl.effects._weights import as_options

_MOST_CONSTANTS = 20_000
"""Each remembered constant is kept alive, so a long run starts that table afresh at this size."""

_SHORT = 32
"""A longer tuple is remembered as a constant, so that it is neither walked nor hashed again."""

_FEW = 8
"""Among so many thawed objects, a search is quicker than making a set."""

_FIRST_TEMPLATE = 32
"""A template costs about so many walks to write. Another is written whenever the misses double."""

_MOST_TEMPLATES = 3
"""For roots of the same classes. To try more of them in turn would cost as much as the walk."""

_DIRECT = frozenset([tuple, frozenset, MethodType, BuiltinFunctionType])
"""Classes that are not made empty and filled, and yet hold just one reference to each part."""


class Freezer:
    """The objects of one run."""

    def __init__(self, outside: Preexisting) -> None:
        self._refs = [*map(Ref, range(_FEW))]
        self._builders: dict[object, Builder] = {}
        self._plain: dict[type, InstanceBuilders | None] = {}
        self._recorded: dict[int, object] = {}  # the iterators of the cursors that are constants
        self._methods: dict[object, Builder] = {}
        self._constants: dict[int, Key] = {}
        self._selected: dict[tuple[State, Selection], State] = {}
        self._templates: dict[tuple[type, ...], list[Template]] = {}  # by the roots' classes
        self._misses: dict[tuple[type, ...], int] = {}  # freezes that no template has served
        self._shared = dict(outside.shared)
        self._given = {key: node.value for key, node in outside.given.items()}
        self._watched: Baseline | None = None  # of the objects that seem shared
        self._made: list[Any] = []  # by the last thaw
        self._first: State | None = None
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
        self._is_direct = True
        self._share(outside.doubtful)
        if self._given and (named := current_shared()) is not None:
            reached = below(outside.given, named.behind_functions(self._given))
            self._share({key: outside.given[key] for key in reached})
        self.given = [each for each in outside.arguments if id(each) in self._given]

    # What compiled code calls

    def freeze(self, roots: list[object]) -> State:
        templates = self._templates.get(classes := tuple(map(type, roots)), ())
        for template in templates:
            if (state := template(roots, self._thawed())) is not None:
                return state
        if (state := self._flat(roots)) is None:
            tokens, _, _ = self._walk(roots, None)
            state = *self._records, resolved, tokens
        self._misses[classes] = misses = self._misses.get(classes, 0) + 1
        if misses >= _FIRST_TEMPLATE and misses.bit_count() == 1:
            new = template_of(state, roots, self._thawed(), self._plain, self._shared)
            if new is not None:
                self._templates[classes] = [*templates[1 - _MOST_TEMPLATES :], new]
        return state

    def thaw(self, state: State, count: int) -> list[object]:
        """The first so many roots, and then a list of the others."""
        if self._presumption is not None or self._watched is not None:
            self._check()
        self._made = []
        roots = built(state, self._made)
        roots[count:] = [roots[count:]]
        return roots

    def select(self, state: State, selection: Selection) -> State:
        """The state of some of the roots. No code of the user's runs, so the answer is remembered.

        Within a `try` this is most of the work: each outcome drops the exception that it lacks.
        """
        if (found := self._selected.get(its := (state, selection))) is None:
            count, places, keeps = selection
            roots: list[Any] = self.thaw(state, count)
            roots[:] = [None if at is None else roots[at] for at in places] + roots[-1] * keeps
            if len(self._selected) > _MOST_CONSTANTS:
                self._selected.clear()
            found = self._selected[its] = self.freeze(roots)
        return found

    def split(self, live: list[object], inputs: list[object]) -> tuple[Remainder, State]:
        """The remainder of the `live` objects, and the state of the `inputs` and what is kept."""
        tokens, others, size = self._walk(inputs, live)
        inner = self._records[: 2 * size]
        outer: State = *self._records[2 * size :], resolved, others
        refs = [token for token in chain(*outer[1::2]) if type(token) is Ref]
        kept = {ref: None for ref in refs if ref.index < size}
        if kept and not self._is_direct:  # an iterator cannot be rebuilt over what has changed
            inner, outer, size = self._records, (resolved, others), len(self._records) // 2
            kept = {token: None for token in others if type(token) is Ref}
        return (size, tuple([ref.index for ref in kept]), outer), (
            *inner,
            resolved,
            (*tokens, *kept),
        )

    def join(self, remainder: Remainder | State, outcome: State, count: int) -> list[object]:
        """As `thaw`, of the results of a piece and then the roots of the remainder."""
        size, kept, outer = remainder if type(remainder[0]) is int else (0, (), remainder)
        roots: list[Any] = self.thaw(outcome, 0)[0]  # type: ignore[assignment]
        made: list[Any] = [None] * size
        for index in reversed(kept):
            made[index] = roots.pop()
        roots += built(outer, made)
        self._made += made
        roots[count:] = [roots[count:]]
        return roots

    def offer(self, roots: list[Any], has_weights: bool) -> tuple[State, Sequence[object]]:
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
        self._records, self._seen, self._objects, self._cycles = [], {}, [], 0
        self._tuples = []
        try:
            token = self._token(value)
        except RecursionError:
            raise _too_deep() from None
        if type(token) is Ref:
            self._objects = []
            raise CannotGoOn(
                "An object that may change is in a place where tables need a constant.",
                "Use a number, a string or a tuple there.",
            )
        return token

    def _thawed(self) -> set[int]:
        """The `id` of each object that the last thaw has made anew."""
        thawed = {*map(id, self._made)}
        return thawed.difference(self._given) if self._given else thawed

    def _is_constant(self, value: object) -> bool:
        return id(value) in self._shared or (type(value) is tuple and keys.is_plain(value))

    def finish(self) -> None:
        """Check the watched objects, and leave the given ones as they were at the first choice."""
        self._check()
        if self._first is not None:
            self.thaw((*self._first, *NO_OBJECTS), 0)

    def share(self, objects: dict[int, object]) -> None:
        """Take these as constants from now on. The caller sees to it that they do not change."""
        self._shared.update(objects)

    # The walk

    def _flat(self, roots: list[Any]) -> State | None:
        """What the walk would give, at a third of its cost; `None` if this is not the usual case.

        Usually each root is its own key, or is a thawed list, cell or plain instance of such.
        """
        state: list[Any] = []
        seen: dict[int, Ref] = {}
        addresses: list[int] = []
        made, tokens = self._made, []
        for root in roots:
            if (cls := type(root)) in OWN_KEYS:
                tokens.append(root)
                continue
            if (key := id(root)) not in seen:
                if len(made) > _FEW or key not in map(id, made) or key in self._given:
                    return None
                if cls is list:
                    state += flat_list, (parts := tuple(root))
                elif cls is CellType and (parts := tuple(gc.get_referents(root))):
                    state += flat_cell, parts
                elif (plain := self._plain.get(cls)) and getrefcount(own := root.__dict__) <= SOLE:
                    state += plain[tuple(own)][0], (parts := tuple(own.values()))
                else:
                    return None
                if not OWN_KEYS.issuperset(map(type, parts)):
                    return None
                seen[key] = self._refs[len(seen)]
                addresses += key, object.__hash__(root)
            tokens.append(seen[key])
        if not seen:
            return flat_list, tuple(tokens)
        state += resolved, tuple(tokens)
        return tuple(state) if {*addresses}.isdisjoint(chain(*state[1::2])) else None

    def _walk(self, first: list[object], second: list[object] | None) -> tuple[Tokens, Tokens, int]:
        """Fill `_records`. Gives the tokens of each list, and how many records the first needs."""
        if not self._has_walked:
            self._has_walked = True
            self._presume([*first, *(second or ())])
        while True:
            self._records, self._objects, self._again = [], [], []
            self._seen, self._cursors, self._tuples = {}, {}, []
            seen = self._seen
            self._is_direct = True
            try:
                tokens, size = self._tokens(first), len(self._records) // 2
                others = () if second is None else self._tokens(second)
            except RecursionError:
                raise _too_deep() from None
            except _NoCopy as failure:  # which is no matter if the object turns out to be shared
                refusal: CannotGoOn | None = failure.refusal
            else:
                refusal = None
                if seen.keys() <= {*map(id, self._made)} or self._new_ones_are_sole():
                    break
            self._objects, self._unfilled, self._cycles = [], [], 0
            if not self._finds_shared(first, second or []):
                if refusal is not None:
                    raise refusal
                break
        addresses = {*seen, *map(object.__hash__, self._objects)}
        if not addresses.isdisjoint(chain(tokens, others, *self._records[1::2], *self._tuples)):
            raise CannotGoOn(
                "A path holds the `id` or the hash of one of its objects, which a copy would lack.",
                "Hold the object itself, or give it a number of its own.",
            )
        if self._given and self._first is None:
            self._first = tuple(self._records)
        return tokens, others, size

    def _presume(self, roots: list[object]) -> None:
        if self._outside.tries < MOST_TRIES:
            presumption = Presumption(Walker(self._shared).graph(roots), self._outside.changing)
            self._presumption = presumption if presumption.objects else None
            self._shared.update(presumption.objects)
            self._given = {k: it for k, it in self._given.items() if k not in presumption.objects}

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
        if key in self._given:
            return self._in_general(value)
        parts: Any
        if (plain := self._plain.get(cls)) is not None:
            own = value.__dict__
            names, parts, is_aliased = tuple(own), tuple(own.values()), getrefcount(own) > SOLE
            del own  # or the table of classes would take this variable for an alias
            if is_aliased:
                return self._in_general(value)
            flat, general = plain[names]
        elif cls is list:
            parts, flat, general = tuple(value), flat_list, resolved
        elif (cls is MethodType or cls is BuiltinFunctionType) and seen.get(id(value.__self__)):
            return self._method(value)
        elif cls is CellType and (parts := tuple(gc.get_referents(value))):
            if type(parts[0]) not in OWN_KEYS:
                return self._in_general(value)
            flat = general = flat_cell
        elif cls is dict or (cls is Counter and not value.__dict__):
            parts = *value, *value.values()
            if not OWN_KEYS.issuperset(map(type, parts)):
                return self._in_general(value)
            flat = general = flat_dict if cls is dict else flat_counter
        else:
            return keys.key(value) if cls in ATOMS else self._in_general(value)
        records = self._records
        if OWN_KEYS.issuperset(map(type, parts)):
            records += flat, parts
        else:
            seen[key] = None
            tokens = self._tokens(parts)
            if seen[key] is not None:
                if plain is None:
                    return self._filled(value, tokens)
                if (joined := joined_names(value.__dict__)) is None:
                    raise _NoCopy(value)
                return self._filled(value, (joined, *tokens))  # as the table of classes has them
            records += general, tokens
        self._objects.append(value)
        try:
            ref = seen[key] = self._refs[len(records) // 2 - 1]
        except IndexError:
            ref = seen[key] = self._last()
        return ref

    def _method(self, method: Any) -> object:
        """A short cut for `player.move` in `player.move(await die)`, once `player` has been met."""
        owner = method.__self__
        its = id(method.__func__) if type(method) is MethodType else (type(owner), method.__name__)
        if (build := self._methods.get(its)) is None:
            if (build := method_builder(method)) is None:
                return self._in_general(method)
            self._methods[its] = build
        tokens = (self._token(owner),)
        self._records += build, tokens
        self._objects.append(method)
        ref = self._seen[id(method)] = self._last()
        return ref

    def _last(self) -> Ref:
        refs, count = self._refs, len(self._records) // 2
        if len(refs) < count:
            refs += map(Ref, range(len(refs), count))
        return refs[count - 1]

    def _in_general(self, value: Any) -> object:
        seen, key, cls = self._seen, id(value), type(value)
        if cls is tuple and len(value) <= _SHORT and OWN_KEYS.issuperset(map(type, value)):
            self._tuples.append(value)
            return value
        if key in self._constants:
            return self._constants[key]
        if cls is Cursor and (id(value.iterator) in self._recorded or self._may_record(value)):
            self._cursors[key] = value
            return value
        if cls is Log:
            return self._log(value)
        if (layout := _layout(value)) is None:
            return keys.key(value)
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
        tokens = tuple(parts) if is_flat else self._tokens(parts)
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
        if has_objects:
            self._is_direct &= layout.blank is not None or cls in _DIRECT
            if hasattr(cls.__hash__, "__code__") and self._hashes_an_identity(tokens):
                raise _NoCopy(value)  # it may have stored a hash, which a copy would not share
            if self._cycles and layout.inspects_parts:
                self._cycle(value)
                return self._filled(value, tokens)
        self._records += self._builder(value, layout, "flat" if is_flat else "make"), tokens
        self._objects.append(value)
        ref = seen[key] = self._last()
        return ref

    def _may_be_told_from_a_copy(self, value: object, layout: Layout) -> bool:
        """In a program that applies `is`, a named tuple or a frozenset is frozen like an object."""
        return self._outside.keeps_records_apart and is_a_record(value) and layout.make is not None

    def _may_record(self, cursor: Cursor) -> bool:
        """Whether all paths may share the cursors of a `for`, which remember the items taken.

        The iterator must reach nothing that the path holds otherwise. One that can be copied must
        be over constants, since a shared item could not be changed. A cursor does not remember an
        exception, so this is only for a program that catches none.
        """
        if self._outside.catches or id(cursor.iterator) in map(id, self._made):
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
            return keys.key(value)
        if len(self._constants) > _MOST_CONSTANTS:
            self._constants.clear()
        found = standing_for(value, (type(value), layout.label(value), tokens))
        self._constants[id(value)] = found
        return found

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

    def _filled(self, value: object, tokens: Tokens) -> object:
        """A dict or a set is filled only when all its keys are complete."""
        layout, ref = _layout(value), self._seen[id(value)]
        assert layout is not None
        records = self._unfilled if layout.inspects_parts else self._records
        records += self._builder(value, layout, "fill"), (ref, *tokens)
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

    def _new_ones_are_sole(self) -> bool:
        """Whether each new object has just the references that the walk has come through."""
        known, again, objects = {*map(id, self._made)}, self._again, self._objects
        if not self._is_direct:
            return all(id(each) in known or id(each) in self._given for each in objects)
        counts = [*map(getrefcount, objects)]
        times = Counter(again).__getitem__ if len(again) > _SHORT else again.count
        for key, count in zip(map(id, objects), counts):  # noqa: B905
            is_new = key not in known and key not in self._given
            if is_new and count - OVERHEAD - 2 > times(key):
                return False
        return not any(map(getweakrefcount, objects))

    def _finds_shared(self, first: list[object], second: list[object]) -> bool:
        """Look for objects that something else holds too, and say whether there were any."""
        graph = Walker(ChainMap(self._shared, self._cursors)).graph(
            chain(first, second), self._marked()
        )
        own = graph.keys() & {*map(id, self._made), *self._given}
        self._made = []
        if held := held_directly(graph, [first, second]) - own:
            gc.collect(1)  # an unreachable cycle, such as that of a caught exception, may hold one
            held = below(graph, held_directly(graph, [first, second]) - own)
        self._made = [graph[key].value for key in own]
        if not own.isdisjoint(held):
            raise CannotGoOn(
                "An object of this path is also held by a module, a class or a cache.",
                "Keep the objects that a path changes out of caches and globals.",
            )
        self._share({key: graph[key] for key in held})
        return bool(held)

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


def _too_deep() -> CannotGoOn:
    return CannotGoOn(
        "The objects of a path are nested too deeply for tables to copy them.",
        "Hold a long chain in a list.",
    )


def _layout(value: object) -> Layout | None:
    """A bare `object()` never changes, but a remembered call must give a new one each time."""
    return BASES[object] if type(value) is object else layout_of(value)
