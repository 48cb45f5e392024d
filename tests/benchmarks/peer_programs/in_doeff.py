"""The programs that doeff can run. Its continuations are resumed at most once."""

from dataclasses import dataclass

from doeff import EffectBase, Get, Put, Resume, Transfer, do, handler, run
from doeff_core_effects.handlers import state

from tests.benchmarks import entry
from tests.workloads import linked, mix, tree


@dataclass(slots=True)
class Emit(EffectBase):
    value: int


@dataclass(slots=True)
class Ask(EffectBase):
    value: int


@dataclass(slots=True)
class Done(EffectBase):
    value: int


class Read(EffectBase):
    pass


@handler
def until_done(effect: Done, k):
    return effect.value


def summed(program):
    total = 0

    @handler
    def adding(effect: Emit, k):
        nonlocal total
        total += effect.value
        yield Transfer(k, None)

    run(adding(program))
    return total


def countdown(n):
    @do
    def loop():
        while (now := (yield Get("n"))) != 0:
            yield Put("n", now - 1)
        return now

    return run(state(initial={"n": n})(loop()))


def fibonacci(n):
    @do
    def fib(n):
        return n if n < 2 else (yield fib(n - 1)) + (yield fib(n - 2))

    return run(fib(n))


def product_early(n):
    @do
    def product(xs):
        x, rest = xs
        return (yield Done(0)) if x == 0 else x * (yield product(rest))

    xs = linked(range(1000, -1, -1))
    return sum(run(until_done(product(xs))) for _ in range(n))


def iterator(n):
    @do
    def count():
        for i in range(n + 1):
            yield Emit(i)

    return summed(count())


def generator(n):
    @do
    def walk(t):
        if t:
            left, value, right = t
            yield walk(left)
            yield Emit(value)
            yield walk(right)

    @handler
    def suspending(effect: Emit, k):
        return effect.value, k

    @do(non_tail=True)
    def consume():
        total, step = 0, (yield suspending(walk(tree(n))))
        while step is not None:
            total += step[0]
            step = yield Resume(step[1], None)
        return total

    return run(consume())


def parsing_dollars(n):
    line = left = 1

    @do
    def parse():
        dollars = 0
        while True:
            if (yield Read()) == "$":
                dollars += 1
            else:
                yield Emit(dollars)
                dollars = 0

    @handler
    def feeding(effect: Read, k):
        nonlocal line, left
        if line > n:
            yield Done(0)
        character = "$" if left else "\n"
        line, left = (line, left - 1) if left else (line + 1, line + 1)
        yield Transfer(k, character)

    return summed(until_done(feeding(parse())))


def resume_nontail(n):
    @do
    def loop(s):
        for i in range(n, 0, -1):
            yield Emit(i)
        return s

    @handler
    @do(non_tail=True)
    def mixing(effect: Emit, k):
        return mix(effect.value, (yield Resume(k, None)))

    s = 0
    for _ in range(1000):
        s = run(mixing(loop(s)))
    return s


def handler_sieve(n):
    def without_multiples(prime):
        @handler
        def asked(effect: Ask, k):
            yield Transfer(k, effect.value % prime != 0 and (yield effect))

        return asked

    @do
    def primes(first, total):
        for i in range(first, n):
            if (yield Ask(i)):
                return (yield without_multiples(i)(primes(i + 1, total + i)))
        return total

    @handler
    def outermost(effect: Ask, k):
        yield Transfer(k, True)

    return run(outermost(primes(2, 0)))


@dataclass(slots=True)
class Balance(EffectBase):
    user: int


@dataclass(slots=True)
class Price(EffectBase):
    item: int


@do
def can_buy(user, item):
    return (yield Balance(user)) >= (yield Price(item))


@handler
def shop(effect, k):
    is_balance = type(effect) is Balance
    yield Transfer(k, entry.balance_of(effect.user) if is_balance else entry.price_of(effect.item))


def short_request(n):
    return sum([run(shop(can_buy(i, i + 1))) for i in range(n)])
