"""A client with retries, back-off and a time limit: on real sockets, then on a virtual clock."""

import asyncio
from contextlib import closing

from pe_dsl import operation, program, run
from pe_dsl.concurrent import gather, now, simulate, sleep, timeout
from pe_dsl.handlers import provide
from pe_dsl.monads import AsyncMonad, SearchMonad


@operation
async def get(path: str) -> str:
    raise NotImplementedError


@program
async def fetch(path: str, limit: float, pause: float, attempts: int = 8) -> str:
    for _ in range(attempts):
        try:
            return await timeout(limit, get(path))
        except (ConnectionError, TimeoutError):
            await sleep(pause)
            pause *= 2
    return f"gave up on {path}"


@program
async def mirror(paths: list[str], limit: float, pause: float) -> list[str]:
    return list(await gather(*[fetch(path, limit, pause) for path in paths], limit=10))


async def on_real_sockets() -> None:
    troubles = {"/b": ["hang up", "stall"]}

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer):
            path = (await reader.readline()).decode().strip()
            trouble = troubles[path].pop() if troubles.get(path) else None
            if trouble == "stall":
                await reader.read()  # until the client leaves
            elif trouble is None:
                writer.write(f"the contents of {path}".encode())

    async def request(path: str) -> str:
        reader, writer = await asyncio.open_connection(*server.sockets[0].getsockname())
        with closing(writer):
            writer.write(f"{path}\n".encode())
            if reply := await reader.read():
                return reply.decode()
        raise ConnectionError("the server hung up")

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        print(await run(mirror(["/a", "/b"], limit=0.2, pause=0.01), AsyncMonad(get=request)))


@program
async def outage(path: str) -> str:
    """A fake server, which answers nothing for the first three hours."""
    await sleep(1 if await now >= 3 * 3600 else 24 * 3600)
    return f"the contents of {path}"


@program
async def during_an_outage() -> str:
    files = await provide(mirror(["/a", "/b"], limit=30, pause=600), get, outage)
    return f"{files} after {await now / 3600:.1f} virtual hours"


def main() -> None:
    asyncio.run(on_real_sockets())
    print(next(run(simulate(during_an_outage()), SearchMonad())))


if __name__ == "__main__":
    main()
