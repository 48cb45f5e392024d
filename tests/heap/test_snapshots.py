"""A snapshot gives copies of a graph as it was, and its fast path gives the same."""

import random

import pytest

from pe_dsl._heap.flat import FlatWalker, NotFlat
from pe_dsl._heap.graphs import Walker
from pe_dsl._heap.snapshots import Snapshot, obstacle


class Box:
    pass


def copier(root):
    snapshot, key = Snapshot(Walker().graph([root])), id(root)
    return lambda: snapshot.copies({})[key]


def mutable_ids(root):
    return {key for key, node in Walker().graph([root]).items() if node.layout.is_mutable}


def aliasing(root):
    """For each object in the order of the walk, the places of the objects that it holds."""
    graph = Walker().graph([root])
    places = {key: place for place, key in enumerate(graph)}
    return [[(at, places[key]) for at, key in node.children] for node in graph.values()]


def test_a_copy_has_the_state_at_the_snapshot():
    root = [[1], {"a": {2}}]
    copy = copier(root)
    root[0].append(3)
    copy()[1]["a"].add(4)
    assert copy() == [[1], {"a": {2}}]


def test_a_cycle_through_a_tuple_and_a_key_is_copied():
    box = Box()
    box.table = {box: (box, [])}
    new = copier(box)()
    assert new is not box
    assert new.table[new][0] is new


@pytest.mark.parametrize("note", [id, lambda it: (0, id(it)), lambda it: frozenset([id(it)])])
def test_a_noted_id_prevents_copying(note):
    root = ([], [])
    root[1].append(note(root[0]))
    graph = Walker().graph([root])
    assert obstacle(graph, graph).value is root[1]
    del graph
    with pytest.raises(NotFlat):
        FlatWalker(()).copier(root, None)


def test_the_fast_path_declines_a_container_that_is_held_elsewhere():
    walker, outside = FlatWalker(()), [1]
    assert walker.copier(([1], 2), "one line")() == ([1], 2)
    with pytest.raises(NotFlat):
        walker.copier((outside, 2), "one line")


def random_value(rng, made, depth):
    kind = rng.choice(
        ["atom", "atom", "alias", "set", "rows", "list", "dict", "tuple"] if depth else ["atom"]
    )
    if kind == "rows":
        return [(rng.randrange(9), "a") for _ in range(rng.randrange(3))]
    if kind == "atom" or (kind == "alias" and not made):
        return rng.choice([1, "a", None, (1, 2)])
    if kind == "alias":
        return rng.choice(made)
    if kind == "set":
        made.append({rng.randrange(99) for _ in range(3)})
    else:
        items = [random_value(rng, made, depth - 1) for _ in range(rng.randrange(3))]
        made.append({"list": items, "dict": dict(enumerate(items)), "tuple": (*items,)}[kind])
    return made[-1]


def random_root(rng):
    made = []
    return [], random_value(rng, made, 3), random_value(rng, made, 2)


def test_the_fast_path_agrees_with_the_general_way():
    rng, walker, count = random.Random(0), FlatWalker(()), 0
    for _ in range(300):
        root = random_root(rng)
        try:
            fast = walker.copier(root, "one line")()  # so the last root's saver is tried first
        except NotFlat:
            continue
        general, count = copier(root)(), count + 1
        assert repr(fast) == repr(general)
        assert fast == root
        assert aliasing(fast) == aliasing(general) == aliasing(root)
        assert mutable_ids(fast).isdisjoint(mutable_ids(root))
    assert count > 200
