"""Find a lost update by running every schedule, see the steps that cause it, and cure it."""

from collections.abc import Awaitable, Callable

from pe_dsl import operation, program, run
from pe_dsl.concurrent import Lock, gather, simulate
from pe_dsl.effects import State, Writer
from pe_dsl.handlers import provide
from pe_dsl.monads import SetMonad, StateMonad, WriterMonad

# Each names the payee on whose behalf it is done. A task may be switched before either.
read = operation("read", str, returns=int)
write = operation("write", str, int, returns=None)
account = Lock("account")


@program
async def transfer(payee: str, amount: int) -> None:
    await write(payee, await read(payee) - amount)


@program
async def locked_transfer(payee: str, amount: int) -> None:
    async with account:
        await transfer(payee, amount)


# A fake database, which logs each step. That log is the schedule.

balance, steps = State(int), Writer(str)


@program
async def fake_read(payee: str) -> int:
    funds = await balance.get
    await steps.tell(f"the transfer to {payee} reads {funds}")
    return funds


@program
async def fake_write(payee: str, funds: int) -> None:
    await steps.tell(f"the transfer to {payee} writes {funds}")
    await balance.put(funds)


def schedules(pay: Callable[[str, int], Awaitable[None]]) -> list[tuple[int, tuple[str, ...]]]:
    """The last balance and the steps of each schedule of two payments, from a balance of 100."""
    both = gather(pay("bob", 10), pay("eve", 30))
    faked = provide(provide(both, read, fake_read), write, fake_write)
    monad = StateMonad(balance, over=WriterMonad(steps, over=SetMonad()))
    return sorted((last, log) for (_, last), log in run(simulate(faked), monad)(100))


def main() -> None:
    found = schedules(transfer)
    print(f"{len(found)} schedules end with", sorted({last for last, _ in found}))
    last, log = found[-1]
    print(f"one that ends with {last}, and not 60:", *log, sep="\n  ")

    found = schedules(locked_transfer)
    print(f"with a lock, {len(found)} schedules end with", sorted({last for last, _ in found}))


if __name__ == "__main__":
    main()
