"""The programs that effectful can run. A clause is a function: it resumes last, or it raises."""

from effectful.ops.semantics import fwd, handler
from effectful.ops.syntax import defop

from tests.benchmarks.suite import fibonacci as fibonacci  # with no effect, it is plain Python
from tests.workloads import linked


@defop
def get() -> int:
    raise NotImplementedError


@defop
def put(value: int) -> None:
    raise NotImplementedError


@defop
def emit(value: int) -> None:
    raise NotImplementedError


@defop
def done(value: int) -> int:
    raise NotImplementedError


@defop
def read() -> str:
    raise NotImplementedError


@defop
def is_prime(number: int) -> bool:
    raise NotImplementedError


class Done(Exception):
    pass


def until_done(body):
    def stop(value):
        raise Done(value)

    try:
        with handler({done: stop}):
            return body()
    except Done as stopped:
        return stopped.args[0]


def summed(body):
    total = 0

    def add(value):
        nonlocal total
        total += value

    with handler({emit: add}):
        body()
    return total


def countdown(n):
    def write(value):
        nonlocal n
        n = value

    with handler({get: lambda: n, put: write}):
        while (now := get()) != 0:
            put(now - 1)
    return now


def product_early(n):
    def product(xs):
        x, rest = xs
        return done(0) if x == 0 else x * product(rest)

    xs = linked(range(1000, -1, -1))
    return sum(until_done(lambda: product(xs)) for _ in range(n))


def iterator(n):
    def count():
        for i in range(n + 1):
            emit(i)

    return summed(count)


def parsing_dollars(n):
    line = left = 1

    def feed():
        nonlocal line, left
        if line > n:
            done(0)
        character = "$" if left else "\n"
        line, left = (line, left - 1) if left else (line + 1, line + 1)
        return character

    def parse():
        dollars = 0
        with handler({read: feed}):
            while True:
                if read() == "$":
                    dollars += 1
                else:
                    emit(dollars)
                    dollars = 0

    return summed(lambda: until_done(parse))


def handler_sieve(n):
    def primes(first, total):
        for i in range(first, n):
            if is_prime(i):
                with handler({is_prime: lambda m: m % i != 0 and fwd()}):
                    return primes(i + 1, total + i)
        return total

    with handler({is_prime: lambda _: True}):
        return primes(2, 0)
