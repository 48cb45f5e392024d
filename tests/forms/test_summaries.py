"""A summary says "may" of everything that it does not know to be harmless."""

import ast
import builtins

import pytest

from pe_dsl import program, run
from pe_dsl._compiler.linking.cache import cache_of
from pe_dsl._forms.python.summaries import NameKind, summarise
from pe_dsl.effects import choose
from pe_dsl.monads import ListMonad

SCOPES = {"x": NameKind.LOCAL, "y": NameKind.LOCAL, "cell": NameKind.CELL, "N": NameKind.SCALAR}


def summary(source, **others):
    def meaning(name):
        return {**vars(builtins), **SCOPES, **others}.get(name, NameKind.OUTER)

    return summarise(ast.parse(source).body, meaning)


@pytest.mark.parametrize(
    ("source", "changes", "makes"),
    [
        ("y = x[0] + len(x) * N", False, False),
        ("y = max(x, default=0) if cell else f'{x}'", False, False),
        ("y = sorted(x, reverse=True)", False, True),
        ("y = [y for y in x]", False, True),
        ("x, *y = x", False, True),
        ("y = x.size", False, True),
        ("y = TABLE[x]", False, True),
        ("x[0] = 1", True, False),
        ("x += y", True, False),
        ("cell = 1", True, True),
        ("y = SINK << x", True, True),
        ("y = min(x, key=y)", True, True),
        ("y = max(x, **y)", True, True),
        ("y = next(x)", True, True),
        ("y = x.get(0)", True, True),
        ("y = type('A', (), x)", True, True),
        ("with x: pass", True, True),
        ("import os", True, True),
    ],
)
def test_what_a_statement_may_do(source, changes, makes):
    assert summary(source)[:2] == (changes, makes)


def test_a_builtin_is_known_by_identity_and_not_by_name():
    assert not summary("y = size(x)", size=len).changes
    assert summary("y = len(x)", len=list.clear).changes


def test_outer_variables_are_listed_with_their_attributes():
    found = summary("config.limits.most = x; LOG.append(N); y = TABLE.get(x)")
    assert {("config", "limits", "most"), ("LOG",), ("N",), ("TABLE",)} <= found.reads
    assert found.stores == {"config", "LOG"}


START = 2


@program
async def doubled():
    row = START * 2
    more = await choose([1, 2])
    row *= more + 1
    return row


def test_a_global_number_that_becomes_a_list_is_noticed(monkeypatch):
    assert not cache_of(doubled()).survey.has_objects
    assert run(doubled(), ListMonad()) == [8, 12]
    monkeypatch.setitem(globals(), "START", [0])
    assert [*map(len, run(doubled(), ListMonad()))] == [4, 6]


def test_two_paths_do_not_return_one_new_object():
    @program
    async def made():
        row = bytearray()
        await choose([1, 2])
        return row

    first, second = run(made, ListMonad())
    assert first is not second
