"""Copies of objects that are not on the list, for when they were given to the computation.

A replay cannot make such an object again, so a later resumption would otherwise be refused once
the object has changed. Two kinds can be copied after all:

- An instance of a Python class with a finaliser is copied like any other instance. Each copy is
  finalised too.
- An object that keeps its state in C, such as an array or a random generator, is asked for a copy
  through `copy.deepcopy`. So is a holder of one that has `__deepcopy__`, such as a data frame. The
  copy is used only if it has the same class and attributes, and keeps every alias with the rest of
  the graph. It may share a part with the original only if `__deepcopy__` has chosen to.
"""

from __future__ import annotations

import copy
import sys
import warnings
from collections.abc import Collection, Container
from contextlib import suppress
from typing import Any
from weakref import getweakrefs

from pe_dsl._heap.graphs import Graph, Node, Walker, above, below, restricted
from pe_dsl._heap.instances import instance_layout
from pe_dsl._heap.layouts import ATOMS, Layout, Parts, Same, holder
from pe_dsl._heap.opaque import OPAQUE, is_a_buffer, is_a_scalar


def with_more_copies(graph: Graph, given: Container[int], kept: Collection[int]) -> Graph:
    """The graph, with a layout that can copy it for each `given` object that may have one.

    The `kept` objects are never to be copied.
    """
    wanted = [k for k, it in graph.items() if not it.layout.make and k in given and k not in kept]
    if not wanted:
        return graph
    graph, views = dict(graph), _overlapping(graph)
    # A holder is asked only if it has an opaque part with parts of its own. A lock needs no help.
    holders = above(graph, [k for k in wanted if graph[k].layout is OPAQUE and graph[k].children])
    holders.update(wanted)
    for key in reversed([k for k in graph if k in holders]):  # the outermost come first
        node = graph[key]
        is_asked = node.layout is OPAQUE or (node.children and _says_how_to_copy(node))
        if is_asked and key in given and key not in kept and not _has_a_finaliser(node):
            graph.update(_as_one_object(graph, key, kept, views))
    for key in wanted:  # to ask for a copy may have given an object its empty `__dict__`
        if (node := graph[key]).layout is OPAQUE:
            graph[key] = node._replace(parts=OPAQUE.parts(node.value))
    finalised = {
        key: graph[key]._replace(layout=layout)
        for key in wanted
        if graph[key].layout.make is None
        and graph[key].layout.is_visible
        and _has_a_finaliser(graph[key])
        and (layout := instance_layout(type(graph[key].value)))
    }
    # A finaliser often closes a resource. A copy that shared one would close it for the original.
    data = restricted(graph, {k for k, it in graph.items() if not issubclass(type(it.value), type)})
    for key, node in finalised.items():
        if all(data[k].layout.make or k in finalised for k in below(data, [key])):
            graph[key] = node
    return graph


def _has_a_finaliser(node: Node) -> bool:
    return hasattr(type(node.value), "__del__")


def _says_how_to_copy(node: Node) -> bool:
    """Such a class knows which of its parts never change, and may let a copy share those."""
    return hasattr(type(node.value), "__deepcopy__")


def _as_one_object(graph: Graph, key: int, kept: Collection[int], views: set[int]) -> Graph:
    """New nodes for an opaque object and what only it holds; none if it cannot copy itself.

    The object's new parts are those that the rest of the graph holds too.
    """
    value, whole = graph[key].value, below(graph, [key])
    if not views.isdisjoint(whole) or any(_has_a_finaliser(graph[k]) for k in whole):
        return {}
    rest = restricted(graph, graph.keys() - {key}) if len(whole) > 1 else {}
    inside = whole - below(rest, [*(rest.keys() - whole), *kept])
    if any(id(it) in inside for k in rest.keys() - inside for it in getweakrefs(graph[k].value)):
        return {}  # its copy would still refer to the original of that object
    aliased = [*{child for k in inside for _, child in graph[k].children} - inside]
    parts = [part for k in whole for part in graph[k].parts if type(part) not in ATOMS]
    constants = {id(part): part for part in parts if id(part) not in graph}
    try:
        saved = _duplicate(value, copies := dict(constants))
    except Exception:
        return {}
    theirs = Walker(constants).graph([saved])
    shares = any(k in whole and node.layout.is_mutable for k, node in theirs.items())
    stand_ins = [id(copies.get(k)) for k in aliased]
    if (
        not _can_stand_for(saved, value)
        or key in below(graph, aliased)
        or saved is value
        or (shares and not _says_how_to_copy(graph[key]))
        or not all(k in theirs for k in (id(saved), *stand_ins))
    ):
        return {}

    def make(_: object, parts: Parts) -> object:
        return _duplicate(saved, {**constants, **dict(zip(stand_ins, parts, strict=True))})

    values = [graph[k].value for k in aliased]
    own = Node(value, Layout(lambda _: values, make, _state), values, [*enumerate(aliased)])
    return {**{k: Node(graph[k].value, ABSORBED, (), ()) for k in inside}, key: own}


ABSORBED = holder(lambda _: (), lambda label, _: label.value, Same)
"""For an object that is copied only as a part of the opaque one which holds it."""


def _duplicate(value: object, copies: dict[int, object]) -> object:
    with warnings.catch_warnings(action="ignore"):  # that `itertools` will cease to allow this
        return copy.deepcopy(value, copies)


def _state(value: object) -> object:
    """A label that differs if the object may have changed. Only its pickle shows its C state."""
    import pickle  # which `import pe_dsl` does not wait for

    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        return pickle.dumps(value)
    return object()


def _can_stand_for(saved: object, value: object) -> bool:
    """An iterator may copy itself as another class of iterator. A proxy copies its target."""
    is_an_iterator = hasattr(type(saved), "__next__") and value.__class__ is type(value)
    ours, theirs = [set(getattr(it, "__dict__", ())) for it in (saved, value)]
    return ours == theirs and (type(saved) is type(value) or is_an_iterator)


def _overlapping(graph: Graph) -> set[int]:
    """The buffers that may be views of each other's memory, which their copies would not be."""
    if not any(it.layout is OPAQUE and is_a_buffer(it.value) for it in graph.values()):
        return set()
    values = [it.value for it in graph.values() if it.layout.is_mutable]
    spans = [(*_span(it), id(it)) for it in values if is_a_buffer(it) and not is_a_scalar(it)]
    found, furthest, reaching = set[int](), 0, 0
    for start, stop, key in sorted(spans):
        if start < furthest:
            found.update([key, reaching])
        if stop > furthest:
            furthest, reaching = stop, key
    return found


def _span(buffer: Any) -> tuple[int, int]:
    """The addresses between which a buffer lies; the whole of memory if they cannot be found."""
    with suppress(ImportError, LookupError, TypeError, ValueError), memoryview(buffer) as view:
        if (interface := getattr(buffer, "__array_interface__", None)) is not None:
            first = interface["data"][0]
        else:
            import ctypes

            first = ctypes.addressof((ctypes.c_char * 0).from_buffer(view))
        axes = zip(view.shape or (), view.strides or (), strict=True)
        reaches = [(count - 1) * stride for count, stride in axes]
        start = first + sum([it for it in reaches if it < 0])
        return start, start + sum(map(abs, reaches)) + view.itemsize
    return 0, 2 * sys.maxsize
