"""Reference counts tell which objects of a graph are held from outside it."""

import weakref

from pe_dsl._heap.graphs import Walker
from pe_dsl._heap.ownership import held_elsewhere


class Box:
    def __init__(self, item=None):
        self.item = item


def held(roots):
    return held_elsewhere(Walker().graph(roots), [roots])


def test_aliases_and_cycles_within_the_graph_do_not_count():
    roots = [[], Box([]), {}]
    roots[0] += roots[0], roots[1], roots[1].item, (roots[2],)
    assert held(roots) == set()


def test_an_object_that_is_held_outside_is_found_with_all_that_it_holds():
    outside = Box([])
    assert held([[outside, []]]) == {id(outside), id(outside.item)}


def test_holding_the_attributes_of_an_object_counts():
    roots = [Box()]
    attributes = vars(roots[0])
    assert held(roots) == {id(attributes)}


def test_a_weak_reference_counts_only_if_it_is_outside():
    roots = [Box()]
    roots.append(weakref.ref(roots[0]))
    assert held(roots) == set()
    outside = roots.pop()
    assert held(roots) == {id(outside())}
