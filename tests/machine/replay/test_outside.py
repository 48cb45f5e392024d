"""Forks of a program whose objects something else has too: a handler, a caller or a module."""

import array
import decimal
import hashlib
import io
import os
import random
import re
import threading
import time
import typing
import uuid
from collections import OrderedDict
from pathlib import Path

import pytest

from pe_dsl import ModelError, operation, program, run
from pe_dsl.effects import choose
from pe_dsl.handlers import solutions
from pe_dsl.monads import IOMonad, ListMonad


@operation
async def send(value: object) -> None: ...


def all_results(body, fake):
    return run(solutions(body), IOMonad(send=fake))()


def test_a_replay_has_the_change_to_a_part_that_an_operation_took_out():
    @program
    async def main():
        numbers, inner = (n for n in range(9)), []
        await send([inner])
        inner.append(await choose([1, 2]) + next(numbers))
        return inner

    assert all_results(main(), lambda outer: outer.pop().append(7)) == ([7, 1], [7, 2])


def test_a_replay_is_refused_if_a_handler_has_changed_what_it_kept():
    @program
    async def main():
        numbers, inbox = (n for n in range(9)), []
        await send(inbox)
        await send("hello")
        return await choose([1, 2]), next(numbers), inbox

    kept = []
    with pytest.raises(ModelError, match="`list` in it is not as it first was"):
        all_results(main(), lambda it: kept[0].append(it) if kept else kept.append(it))


def test_a_replay_is_refused_if_an_operation_has_fed_a_hash():
    @program
    async def main():
        numbers, digest = (n for n in range(9)), hashlib.sha256()
        await send(digest)
        return await choose([1, 2]), next(numbers), digest.hexdigest()

    with pytest.raises(ModelError, match="has used its `HASH`"):
        all_results(main(), lambda digest: digest.update(b"a"))


def test_a_list_that_an_outer_operation_has_seen_is_still_copied(replays):
    @program
    async def main():
        items = [0]
        await send(items)
        items.append(await choose([1, 2]))
        return items

    assert all_results(main(), lambda items: items.append(9)) == ([0, 9, 1], [0, 9, 2])
    assert replays == []


@program
async def changed(make, change):
    value = make()
    return change(value, await choose([1, 2, 3]))


@program
async def changed_argument(value, change):
    return change(value, await choose([1, 2, 3]))


def fed(digest, n):
    digest.update(bytes([n]))
    return digest.hexdigest()


def refined(context, n):
    context.prec += n
    return repr(context)


def tagged(value):
    value.tags = []
    return value


def tag(value, n):
    value.tags.append(n)
    return [*value.tags]


def with_ids():
    box = Box()
    return box, {(id(box), 0): "found"}


def with_flat_ids():
    items = []
    return items, frozenset([id(items)])


class Box:
    pass


@pytest.mark.parametrize(
    ("make", "change"),
    [
        (hashlib.sha256, fed),
        (hashlib.blake2b, fed),
        (lambda: decimal.Context(prec=3, traps=[decimal.Inexact]), refined),
        (lambda: array.array("i", [5]), lambda it, n: it.append(n) or it.tolist()),
        (lambda: tagged(OrderedDict(a=1)), tag),
    ],
)
def test_each_resumption_has_its_own_copy(make, change, replays):
    wanted = [change(make(), n) for n in (1, 2, 3)]
    assert run(changed(make, change), ListMonad()) == wanted
    assert run(changed_argument(make(), change), ListMonad()) == wanted
    assert replays == []


@pytest.mark.parametrize(
    ("make", "change"),
    [
        (lambda: tagged(random.Random(0)), tag),
        (lambda: io.StringIO("a\r\n", newline=None), lambda it, _: it.newlines),
        (with_ids, lambda it, _: (it[1].get((id(it[0]), 0)), KEPT.append(it))),
        (with_flat_ids, lambda it, _: (id(it[0]) in it[1], KEPT.append(it))),
        (lambda: ({7, 15, 23}, Box()), lambda it, _: [*it[0]]),
    ],
)
def test_state_that_is_easily_overlooked_is_kept(make, change):
    assert run(changed(make, change), ListMonad()) == [change(make(), n) for n in (1, 2, 3)]


KEPT = []  # so that a copy cannot get the address of an object that has been freed


def test_a_change_within_an_argument_that_cannot_be_copied_is_refused():
    with pytest.raises(ModelError, match="cannot be copied"):
        run(changed_argument(tagged(threading.local()), tag), ListMonad())


CONSTANTS = [
    Path("a"),
    uuid.UUID(int=1),
    re.compile("a").match,
    time.gmtime(0),
    typing.Optional[typing.List[int]],  # noqa: UP006, UP045
    typing.Annotated[typing.Literal[1], "one"],
    typing.TypeVar("T"),
    typing.Callable[[int], int],
]


@pytest.mark.parametrize("place", range(len(CONSTANTS)))
def test_a_constant_from_a_cache_needs_no_replay(place, replays):
    main = changed(lambda: CONSTANTS[place], lambda it, _: it is CONSTANTS[place])
    assert (run(main, ListMonad()), replays) == ([True] * 3, [])


SETTINGS = {"unit": "m"}
POOL = []


def settings():
    return SETTINGS


def next_job():
    return POOL.pop()[1]


def test_a_global_behind_a_helper_or_a_module_needs_no_replay(replays):
    @program
    async def main():
        held = settings()
        return os.environ.get(await choose(["no such", "nor this"])), held is settings()

    assert (run(main(), ListMonad()), replays) == ([(None, True)] * 2, [])


def test_an_object_that_a_helper_hands_over_is_each_resumptions_own():
    @program
    async def main():
        job = next_job()
        job.append(await choose([1, 2]))
        return job

    POOL.append((0, []))
    assert run(main(), ListMonad()) == [[1], [2]]
