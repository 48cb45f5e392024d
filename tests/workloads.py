"""The eleven programs of effect-handlers/effect-handlers-bench, written afresh as PE terms.

Each function builds a `Workload`. `.prepare(engine)` hands the term to `run` or `interpret`, and
gives the function from the size n to the answer, so the three stages can be timed apart.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from pe_dsl import (
    BOOL,
    INT,
    STR,
    UNIT,
    Bang,
    Fn,
    SeqOf,
    Term,
    contains,
    do,
    for_each,
    if_,
    length,
    let,
    operation,
    range_,
    rec,
    ret,
    run,
    when,
)
from pe_dsl.effects import Error, Reader, State, Writer, choose, condition, fail, or_
from pe_dsl.monads import (
    ExceptionMonad,
    FreeMonad,
    IdentityMonad,
    ListMonad,
    ReaderMonad,
    Request,
    StateMonad,
    WriterMonad,
)

MODULUS = 1_000_000_007


@dataclass(frozen=True)
class Workload:
    term: Term
    monad: Any
    answer: Callable[[Any, int], int]  # from the term's meaning and n

    def prepare(self, engine=run):
        return partial(self.answer, engine(self.term, self.monad))


def mix(x, y):
    """On Python integers and on terms alike."""
    return abs(x - 503 * y + 37) % 1009


def countdown():
    counter = State(INT)

    @rec(returns=INT)
    def loop(self):
        n = yield from counter.get
        return if_(n == 0, ret(n), let(counter.put(n - 1), lambda _: self))

    return Workload(loop, StateMonad(counter), lambda program, n: program(n)[0])


def fibonacci():
    @rec(INT, returns=INT)
    def fib(self, n):
        @do
        def add():
            a = yield from self(n - 1)
            b = yield from self(n - 2)
            return a + b

        return if_(n < 2, ret(n), add)

    return Workload(fib, IdentityMonad(), lambda program, n: program(n))


def product_early(largest=1000):
    zero = Error("zero")

    @rec(SeqOf(INT), INT, returns=INT)
    def product(self, xs, i):
        @do
        def multiply():
            x = xs[i]
            yield from when(x == 0, zero.raise_)
            rest = yield from self(xs, i + 1)
            return x * rest

        return if_(i == length(xs), ret(1), multiply)

    @rec(INT, INT, returns=INT)
    def repeat(self, n, total):
        once = zero.catch(product(range(largest, -1, -1), 0), lambda _: ret(0))
        return if_(n == 0, ret(total), let(once, lambda p: self(n - 1, total + p)))

    return Workload(repeat, ExceptionMonad(), lambda program, n: program(n, 0).value)


def iterator():
    emitted = Writer(INT)

    @rec(INT, INT, returns=UNIT)
    def emit(self, i, n):
        return when(i <= n, let(emitted.tell(i), lambda _: self(i + 1, n)))

    return Workload(emit, WriterMonad(emitted), lambda program, n: sum(program(0, n)[1]))


def nqueens():
    Taken = SeqOf(INT)

    @rec(INT, INT, Taken, Taken, Taken, returns=Taken)
    def place(self, n, column, rows, rising, falling):
        @do
        def next_column():
            row = yield from choose(range_(n))
            up, down = row + column, row - column
            yield from condition(
                ~(contains(rows, row) | contains(rising, up) | contains(falling, down))
            )
            return (yield from self(n, column + 1, rows + [row], rising + [up], falling + [down]))  # noqa: RUF005

        return if_(column == n, ret(rows), next_column)

    return Workload(place, ListMonad(), lambda program, n: len(program(n, 0, (), (), ())))


def generator():
    """The walk suspends by leaving the rest of itself in a state, for the consumer to resume."""
    Rest = Bang(UNIT)
    current, suspended = State(INT), State(Rest)

    @rec(INT, Rest, returns=UNIT)
    def walk(self, height, rest):
        suspend = let(current.put(height), lambda _: suspended.put(self(height - 1, rest)))
        return if_(height == 0, rest, self(height - 1, suspend))

    @rec(INT, returns=INT)
    def consume(self, total):
        resume = yield from suspended.get
        yield from resume
        value = yield from current.get
        return if_(value == 0, ret(total), self(total + value))

    @do(INT)
    def add_up(height):
        yield from suspended.put(walk(height, current.put(0)))
        return (yield from consume(0))

    monad = StateMonad(current, over=StateMonad(suspended))
    idle = monad.unit(None)
    return Workload(add_up, monad, lambda program, n: program(n)(0)(idle)[0][0])


def generator_for_python():
    """The same walk as a tree of operations, which a consumer in Python resumes."""
    produce = operation("produce", INT, returns=UNIT)

    @rec(INT, returns=UNIT)
    def walk(self, height):
        @do
        def node():
            yield from self(height - 1)
            yield from produce(height)
            yield from self(height - 1)

        return when(height > 0, node)

    def consume(program, n):
        total, node = 0, program(n).step()
        while isinstance(node, Request):
            total += node.arguments[0]
            node = node.resume(None).step()
        return total

    return Workload(walk, FreeMonad(), consume)


def tree_explore(rounds=10):
    """State that outlives a choice is no stack of transformers: the choice runs `found` twice."""
    state, best = State(INT), State(INT)

    @rec(INT, Fn(INT, Bang(UNIT)), returns=UNIT)
    def explore(self, height, found):
        def descend(side):
            s = yield from state.get
            yield from state.put(mix(s, height))
            yield from self(side, lambda result: found(mix(height, result)))

        leaf = let(state.get, lambda s: found(s))
        return if_(height == 0, leaf, for_each([height - 1, height - 1], descend))

    @do(INT)
    def keep_largest(result):
        largest = yield from best.get
        yield from when(result > largest, best.put(result))

    @do(INT)
    def repeat(height):
        def one_round(_):
            yield from best.put(0)
            yield from explore(height, keep_largest)
            yield from let(best.get, lambda largest: state.put(largest))

        yield from for_each(range(rounds), one_round)

    monad = StateMonad(state, over=StateMonad(best))
    return Workload(repeat, monad, lambda program, n: program(n)(0)(0)[0][1])


def triples():
    @rec(INT, returns=INT)
    def at_most(self, n):
        return if_(n < 1, fail[Bang(INT)], or_[Bang(INT)](ret(n), self(n - 1)))

    @do(INT)
    def triple(n):
        i = yield from at_most(n)
        j = yield from at_most(i - 1)
        k = yield from at_most(j - 1)
        yield from condition(i + j + k == n)
        return (53 * i + 2809 * j + 148877 * k) % MODULUS

    return Workload(triple, ListMonad(), lambda program, n: sum(program(n)) % MODULUS)


def parsing_dollars():
    position, counts, end = State(INT), Writer(INT), Error("end")

    @do(STR)
    def parse(text):
        @do
        def read():
            i = yield from position.get
            yield from when(i == length(text), end.raise_)
            yield from position.put(i + 1)
            return text[i]

        @rec(INT, returns=UNIT)
        def line(self, dollars):
            character = yield from read
            next_line = let(counts.tell(dollars), lambda _: self(0))
            return if_(character == "$", self(dollars + 1), next_line)

        yield from end.catch(line(0), lambda _: ret(None))

    def total(program, n):
        text = "".join(["$" * i + "\n" for i in range(1, n + 1)])
        return sum(program(text)(0)[1])

    monad = ExceptionMonad(over=StateMonad(position, over=WriterMonad(counts)))
    return Workload(parse, monad, total)


def resume_nontail(rounds=1000):
    operands = Writer(INT)

    @rec(INT, INT, returns=INT)
    def loop(self, i, s):
        return if_(i == 0, ret(s), let(operands.tell(i), lambda _: self(i - 1, s)))

    class Mixing:
        """The algebra of the log in which `tell(i)` and then r is mix(i, r)."""

        def extend(self, computation, function):
            value, entries = computation
            result = function(value)
            for i in reversed(entries):
                result = mix(i, result)
            return result

    def repeat(program, n):
        s = 0
        for _ in range(rounds):
            s = Mixing().extend(program(n, s), lambda result: result)
        return s

    return Workload(loop, WriterMonad(operands), repeat)


def handler_sieve():
    sieve = Reader(Fn(INT, BOOL))

    @rec(INT, INT, INT, returns=INT)
    def primes(self, i, n, total):
        @do
        def test():
            is_prime = yield from sieve.ask
            found = sieve.local(lambda m: (m % i != 0) & is_prime(m), self(i + 1, n, total + i))
            return (yield from if_(is_prime(i), found, self(i + 1, n, total)))

        return if_(i >= n, ret(total), test)

    return Workload(primes, ReaderMonad(sieve), lambda program, n: program(2, n, 0)(lambda _: True))


SIZES = {
    countdown: {5: 0, 200_000_000: 0},
    fibonacci: {5: 5, 42: 267_914_296},
    product_early: {5: 0, 100_000: 0},
    iterator: {5: 15, 40_000_000: 800_000_020_000_000},
    nqueens: {5: 10, 12: 14_200},
    generator: {5: 57, 25: 67_108_837},
    generator_for_python: {5: 57, 25: 67_108_837},
    tree_explore: {5: 946, 16: 1_005},
    triples: {10: 779_312, 300: 460_212_934},
    parsing_dollars: {10: 55, 20_000: 200_010_000},
    resume_nontail: {5: 37, 10_000: 860},
    handler_sieve: {10: 17, 60_000: 171_848_738},
}
"""Each program, with the suite's small and large n and their answers."""
