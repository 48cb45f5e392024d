"""Python's own tools work on a program."""

import cProfile
import doctest
import functools
import inspect
import pstats
import pydoc
import sys
import traceback
from collections.abc import Awaitable

import pytest

from pe_dsl import operation, program, run
from pe_dsl.monads import IOMonad


@operation
async def fetch(key: str) -> int:
    """Look a key up."""
    raise NotImplementedError


@program
async def share(key: str, parts: int = 2) -> int:
    """A share of a value.

    >>> run(share("four"), IOMonad(fetch=len))()
    2
    """
    whole = await fetch(key)
    if parts < 0:
        for _ in range(2):
            whole = [][whole]
    return whole // parts


@program
async def outer(key: str, parts: int, guards: bool) -> int:
    if guards:
        try:
            return await share(key, parts)
        except KeyError:
            return 0
        finally:
            await fetch("end")
    return await share(key, parts) + 1


@pytest.mark.parametrize("guards", [False, True])
@pytest.mark.parametrize(
    ("key", "parts", "last"),
    [
        ("a", 0, [("share", "return whole // parts")]),
        ("a", -1, [("share", "whole = [][whole]")]),
        (
            "",
            1,
            [
                ("share", "whole = await fetch(key)"),
                ("<lambda>", "world = IOMonad(fetch=lambda key: 1 // len(key))"),
            ],
        ),
    ],
)
def test_a_traceback_has_the_users_lines(key, parts, last, guards):
    world = IOMonad(fetch=lambda key: 1 // len(key))
    with pytest.raises((ZeroDivisionError, IndexError)) as caught:
        run(outer(key, parts, guards), world)()
    lines = [(each.name, each.line) for each in traceback.extract_tb(caught.tb)[1:]]
    assert lines == [("outer", "return await share(key, parts)" + " + 1" * (not guards)), *last]


def test_it_has_a_functions_attributes():
    assert str(inspect.signature(share)) == "(key: str, parts: int = 2) -> int"
    assert (share.__name__, share.__module__, fetch.__doc__) == (
        "share",
        __name__,
        "Look a key up.",
    )
    assert "share(key: str, parts: int = 2) -> int\n    A share of a value." in pydoc.plain(
        pydoc.render_doc(share)
    )
    assert inspect.getsource(share).startswith("@program\nasync def share(")


def test_inspect_takes_it_for_a_coroutine_function():
    @program
    async def stream():
        yield 1

    class Shop:
        total = share

    assert all(
        map(inspect.iscoroutinefunction, [share, fetch, Shop().total, functools.partial(share)])
    )
    assert inspect.isasyncgenfunction(stream) and not inspect.iscoroutinefunction(stream)


def test_doctest_finds_its_examples():
    [test] = [each for each in doctest.DocTestFinder().find(sys.modules[__name__]) if each.examples]
    assert doctest.DocTestRunner().run(test) == (0, 1)


def test_a_profile_has_its_name():
    @program
    async def descend(n: int) -> int:
        return n and await descend(n - 1) + await descend(n - 1)

    with cProfile.Profile() as profile:
        run(descend(3))
    assert "descend" in {name for _, _, name in pstats.Stats(profile).stats}


def test_other_decorators():
    def doubling(inner):
        @program
        @functools.wraps(inner)
        async def wrapper(*arguments, **named):
            return 2 * await inner(*arguments, **named)

        return wrapper

    def tagged(function):
        function.tag = "tagged"
        return function

    @tagged
    @doubling
    @program
    @tagged
    async def down(n: int, m: Awaitable[int] | None = None) -> int:
        return n and 1 + await down(n - 1)

    @functools.cache
    @program
    async def cached(n):
        return n and 1 + await cached(n - 1)

    assert (run(down(2)), down.__name__, down.tag, run(cached(3))) == (6, "down", "tagged", 3)
