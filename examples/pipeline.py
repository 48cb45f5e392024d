"""A streaming pipeline over an endless log. It reads only what it needs, and closes its source."""

from collections.abc import AsyncIterator
from contextlib import closing
from itertools import cycle, islice
from typing import TypeVar

from pe_dsl import operation, program, run
from pe_dsl.monads import IOMonad

A = TypeVar("A")


@operation
async def read_line() -> str:
    raise NotImplementedError


@program
async def lines() -> AsyncIterator[str]:
    count = 0
    try:
        while line := await read_line():
            count += 1
            yield line
    finally:
        print(f"closed after {count} lines")


@program
async def failures(source: AsyncIterator[str]) -> AsyncIterator[str]:
    async for line in source:
        path, status = line.split()
        if int(status) >= 500:
            yield path


@program
async def batches(source: AsyncIterator[A], size: int) -> AsyncIterator[list[A]]:
    batch: list[A] = []
    async for item in source:
        batch.append(item)
        if len(batch) == size:
            yield batch
            batch = []
    if batch:
        yield batch


def main() -> None:
    log = cycle(["/home 200", "/pay 503", "/cart 200", "/search 500", "/login 502"])
    action = run(batches(failures(lines()), 2), IOMonad(read_line=lambda: next(log)))
    with closing(action()) as items:
        for batch in islice(items, 3):
            print(batch)


if __name__ == "__main__":
    main()
