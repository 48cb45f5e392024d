"""A copy of a set gives its items in the order that the original would, whatever happens next."""

import random
from dataclasses import dataclass

import pytest

from pe_dsl._heap import sets
from pe_dsl._heap.classes import layout_of
from pe_dsl._heap.flat import FlatWalker, NotFlat


class Tags(set):
    pass


def change(items, seed):
    draw = random.Random(seed)
    kind = draw.choice([int, lambda n: 8 * n, lambda n: -n, str, lambda n: (n, -1)])
    others = [kind(draw.randrange(60)) for _ in range(draw.choice([1, 1, 3, 9, 60]))]
    match draw.randrange(6):
        case 0 if items:
            return items.pop()
        case 1:
            items.update(others)
        case 2:
            items.update(set(others))
        case 3:
            items.difference_update([*items][draw.randrange(3) :])
        case _:
            for each in others:
                items.remove(each) if each in items else items.add(each)
    return None


def by_its_layout(items):
    layout = layout_of(items)
    return layout.make(layout.label(items), layout.parts(items))


def in_place(items):
    layout, used = layout_of(items), {*range(50)}
    used.pop()
    layout.fill(used, layout.label(items), layout.parts(items))
    return used


@pytest.mark.parametrize(
    ("cls", "copy"),
    [
        (set, lambda it: sets.set_copier(it)()),
        (set, by_its_layout),
        (Tags, by_its_layout),
        (set, in_place),
    ],
)
def test_a_copy_has_the_future_of_the_original(cls, copy):
    for seed in range(0, 3000, 20):
        items = cls()
        for step in range(seed % 7):
            change(items, seed + step)
        other = copy(items)
        assert type(other) is cls
        for step in range(10, 16):
            assert [*other] == [*items]
            assert change(other, seed + step) == change(items, seed + step)


def test_sets_that_differ_only_in_what_was_removed_have_equal_labels():
    one, other = {1, 2}, {1, 3}
    one.remove(2)
    other.remove(3)
    assert sets.set_label(one) == sets.set_label(other)


def test_no_set_is_copied_where_its_table_cannot_be_read(monkeypatch):
    monkeypatch.setattr(sets, "can_be_read", lambda: False)
    assert layout_of({1}).make is None
    with pytest.raises(NotFlat):
        FlatWalker(()).copier(({1},), None)


@dataclass(unsafe_hash=True)
class Point:
    x: int


class Reversed(dict):
    __iter__ = dict.__reversed__


@pytest.mark.parametrize("make", [set, frozenset, Tags, dict.fromkeys, Reversed.fromkeys])
@pytest.mark.parametrize("wrap", [lambda it: it, lambda it: (0, it)])
def test_a_key_whose_hash_has_changed_prevents_copying(make, wrap):
    points = [Point(x) for x in range(9)]
    container = make(map(wrap, points))
    assert layout_of(container).make is not None
    for point in points:
        point.x += 100
    assert layout_of(container).make is None
