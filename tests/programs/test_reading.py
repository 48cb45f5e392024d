"""An argument that is only read is not copied at a fork, and any other is."""

import copy
from collections import defaultdict
from heapq import heappush
from unittest import mock

import pytest

from pe_dsl import interpret, program, run
from pe_dsl._machine.replay.sharing import Sharing
from pe_dsl.effects import choose, condition
from pe_dsl.handlers import solutions
from pe_dsl.monads import ListMonad
from tests.programs import oracle

PRELUDE = """
from heapq import heappush
def degree(graph, node): return len(graph[node])
def grow(row): row.append(9)
def first(graph): return graph[0]
def walk(graph, node, left): return left and walk(graph, graph[node][0], left - 1)
def late(graph, left): return late(graph, left - 1) if left else graph[0].clear()
"""
READING = [
    "n += len(graph) + sum(graph[1]) + graph.get(0, [5])[0]",
    "n += sum(x for row in graph.values() for x in row)",
    "for key, row in graph.items(): n += key + max(row)",
    "for place, x in enumerate(graph[0]): n += place * x",
    "row = graph[n % 2]; n += n in row",
    "n += degree(graph, 0) + walk(graph, 0, 3)",
    "a, b = sorted(graph); n += graph[a][:1][0] + b",
]
CHANGING = [
    "graph[n + 2] = []",
    "del graph[0][:1]",
    "graph[0].append(n)",
    "row = graph[0]; row += [n]",
    "for row in graph.values(): row.append(n)",
    "for key, row in graph.items(): heappush(row, key)",
    "for pair in graph.items(): pair[1].append(n)",
    "for pair in enumerate(graph.values()): pair[1].append(n)",
    "for _, (_, row) in enumerate(graph.items()): row.append(n)",
    "for _, (_, row) in zip('ab', zip('ab', graph.values())): row.append(n)",
    "rows = [graph[0]]; rows[0].append(n)",
    "[row.append(n) for row in list(graph.values())]",
    "add = graph[0].append; add(n)",
    "(row := graph.get(0)).append(n)",
    "(graph[0] if n else graph[1]).append(n)",
    "(graph[0] or []).append(n)",
    "max(graph.values()).append(n)",
    "a, *rest = graph.values(); rest[0].append(n)",
    "grow(graph[0])",
    "grow(row=graph[0])",
    "grow(*[graph[0]])",
    "first(graph).append(n)",
    "late(graph, 2)",
    "(lambda len: len(graph[0]))(grow)",
    "locals()['graph'][0].append(n)",
]


def solver(statement):
    source = f"""
@program
async def main(graph):
    n = 0
    for _ in range(2):
        n += await choose([0, 1])
        {statement}
    return n, str(graph)
"""
    return oracle.load(source, PRELUDE, {"program": program, "choose": choose})["main"]


@pytest.fixture
def shared(monkeypatch):
    """The `id`s of what the last run has not had to copy."""
    found, begin = set(), Sharing.begin

    def noting(forks, *arguments):
        begin(forks, *arguments)
        found.clear()
        found.update(forks.only_read)

    monkeypatch.setattr(Sharing, "begin", noting)
    return found


@pytest.mark.parametrize("statement", READING + CHANGING)
def test_run_shares_only_what_is_read(statement, shared):
    main, graph = solver(statement), {0: [1], 1: [0, 1]}
    expected = interpret(main(copy.deepcopy(graph)), ListMonad())
    assert [*run(solutions(main(copy.deepcopy(graph))))] == expected
    assert run(main(graph), ListMonad()) == expected
    assert (id(graph) in shared) == (statement in READING)


@program
async def sliced(rows):
    head = slice(0, 1)
    k = await choose([1, 2])
    rows[head][0].append(k)
    return len(rows[0])


@program
async def summed(rows):
    total = 0
    for row in range(2):
        column = await choose(range(2))
        total += rows[row][column]
    return total


def test_an_index_may_be_a_slice_object(shared):
    assert run(sliced([[0], [0]]), ListMonad()) == [2, 2]


def test_a_grid_that_is_indexed_by_numbers_is_shared(shared):
    assert run(summed(grid := [[1, 2], [10, 20]]), ListMonad()) == [11, 21, 12, 22]
    assert id(grid) in shared


def is_free(graph, colours, node, colour):
    return all(colours.get(other) != colour for other in graph[node])


@program
async def colouring(graph, log):
    colours = {}
    for node in graph:
        colour = await choose("rg")
        await condition(is_free(graph, colours, node, colour))
        colours[node] = colour
        log.append(node)
    return len(log)


def test_it_is_copied_if_another_argument_lets_it_change():
    for engine in (run, interpret):
        row = []
        assert engine(colouring({0: row, 1: []}, row), ListMonad()) == [2] * 4


def test_it_is_copied_if_a_look_up_may_change_it(shared):
    run(colouring(graph := defaultdict(list, {0: []}), []), ListMonad())
    assert id(graph) not in shared


def test_it_is_copied_once_a_helper_is_replaced(shared):
    run(colouring(graph := {0: []}, []), ListMonad())
    assert id(graph) in shared
    with mock.patch(f"{__name__}.is_free", lambda graph, *_: not heappush(graph[0], 1)):
        run(colouring(graph, []), ListMonad())
    assert id(graph) not in shared and graph == {0: [1]}
