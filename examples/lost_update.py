"""Find a lost update by running every schedule, see the steps that cause it, and cure it."""

from pe_dsl import INT, STR, UNIT, Bang, Do, Term, do, operation, run, to_str
from pe_dsl.concurrent import Lock, gather, simulate
from pe_dsl.effects import State, Writer
from pe_dsl.handlers import provide
from pe_dsl.monads import SetMonad, StateMonad, WriterMonad

# Each names the payee on whose behalf it is done. A task may be switched before either.
read = operation("read", STR, returns=INT)
write = operation("write", STR, INT, returns=UNIT)
account = Lock("account")


@do(STR, INT)
def transfer(payee: Term[str], amount: Term[int]) -> Do[None]:
    funds = yield from read(payee)
    yield from write(payee, funds - amount)


# A fake database, which logs each step. That log is the schedule.

balance, steps = State(INT), Writer(STR)


@do(STR)
def fake_read(payee: Term[str]) -> Do[Term[int]]:
    funds = yield from balance.get
    yield from steps.tell("the transfer to " + payee + " reads " + to_str(funds))
    return funds


@do(STR, INT)
def fake_write(payee: Term[str], funds: Term[int]) -> Do[None]:
    yield from steps.tell("the transfer to " + payee + " writes " + to_str(funds))
    yield from balance.put(funds)


def schedules(*transfers: Term[Bang[None]]) -> list[tuple[int, tuple[str, ...]]]:
    """The last balance and the steps of each schedule, from a balance of 100."""
    faked = provide(provide(gather(*transfers), read, fake_read), write, fake_write)
    monad = StateMonad(balance, over=WriterMonad(steps, over=SetMonad()))
    return sorted((last, log) for (_, last), log in run(simulate(faked), monad)(100))


def main() -> None:
    both = transfer("bob", 10), transfer("eve", 30)
    found = schedules(*both)
    print(f"{len(found)} schedules end with", sorted({last for last, _ in found}))
    last, log = found[-1]
    print(f"one that ends with {last}, and not 60:", *log, sep="\n  ")

    found = schedules(*map(account.holding, both))
    print(f"with a lock, {len(found)} schedules end with", sorted({last for last, _ in found}))


if __name__ == "__main__":
    main()
