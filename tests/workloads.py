"""The eleven programs of effect-handlers/effect-handlers-bench, written afresh as PE terms.

Each function builds a term of type Int → !Int, from the size n to the answer. Every effect is an
operation of the program's own, and a handler in the program gives it its meaning.
"""

from pe_dsl import (
    BOOL,
    INT,
    STR,
    UNIT,
    Bang,
    Base,
    SeqOf,
    TupleOf,
    contains,
    do,
    fold,
    for_each,
    if_,
    lam,
    let,
    operation,
    prim,
    range_,
    rec,
    ret,
    when,
)
from pe_dsl.effects import State, fail
from pe_dsl.handlers import handle, on, with_state

MODULUS = 1_000_000_007
Never = fail.type
Pair = Base(tuple)


def mix(x, y):
    """On Python integers and on terms alike."""
    return abs(x - 503 * y + 37) % 1009


def first(computation):
    return let(computation, lambda pair: ret(pair[0]))


def stop(op, *arguments):
    """An operation that never returns, as a computation of any type."""
    return let(op(*arguments) if arguments else op, lambda never: never)


def summing(body, emit):
    """The sum of what `body` emits."""
    clause = on(emit, lambda x, resume: lambda total: resume(None, total + x))
    return handle(body, clause, on_return=lambda _: lam(INT, ret))(0)


def countdown():
    get, put = operation("get", returns=INT), operation("put", INT, returns=UNIT)

    @rec(returns=INT)
    def loop(self):
        n = yield from get
        return if_(n == 0, ret(n), let(put(n - 1), lambda _: self))

    return handle(
        loop,
        on(get, lambda resume: lambda s: resume(s, s)),
        on(put, lambda s, resume: lambda _: resume(None, s)),
        on_return=lambda x: lam(INT, lambda _: ret(x)),
    )


def fibonacci():
    @rec(INT, returns=INT)
    def fib(self, n):
        @do
        def add():
            a = yield from self(n - 1)
            b = yield from self(n - 2)
            return a + b

        return if_(n < 2, ret(n), add)

    return fib


def linked(items):
    """A linked list: `()`, or a head and the rest."""
    rest = ()
    for item in reversed(items):
        rest = item, rest
    return rest


def product_early(largest=1000):
    done = operation("done", INT, returns=Never)
    Cell = TupleOf(INT, Pair)
    cell = prim(tuple, Pair, returns=Cell)
    make = prim(lambda n: linked(range(n, -1, -1)), INT, returns=Pair)

    @rec(Pair, returns=INT)
    def product(self, xs):
        x, rest = yield from ret(cell(xs))
        return if_(x == 0, stop(done, 0), let(self(rest), lambda p: ret(x * p)))

    @do(INT)
    def repeat(n):
        xs = yield from ret(make(largest))
        once = handle(product(xs), on(done, lambda value, _: ret(value)))
        return (yield from fold(range_(n), 0, lambda total, _: let(once, lambda p: ret(total + p))))

    return repeat


def iterator():
    emit = operation("emit", INT, returns=UNIT)
    return lam(INT, lambda n: summing(for_each(range_(n + 1), emit), emit))


def nqueens():
    Taken = SeqOf(INT)
    choose_row, attacked = (
        operation("choose_row", INT, returns=INT),
        operation("attacked", returns=Never),
    )

    @rec(INT, INT, Taken, Taken, Taken, returns=UNIT)
    def place(self, n, column, rows, rising, falling):
        @do
        def next_column():
            row = yield from choose_row(n)
            up, down = row + column, row - column
            is_attacked = contains(rows, row) | contains(rising, up) | contains(falling, down)
            yield from when(is_attacked, stop(attacked))
            yield from self(n, column + 1, rows + [row], rising + [up], falling + [down])  # noqa: RUF005

        return when(column < n, next_column)

    def each_row(n, resume):
        return fold(range_(n), 0, lambda total, row: let(resume(row), lambda k: ret(total + k)))

    clauses = on(choose_row, each_row), on(attacked, lambda _: ret(0))
    return lam(INT, lambda n: handle(place(n, 0, (), (), ()), *clauses, on_return=lambda _: ret(1)))


def generator():
    """The handler gives a value and stores `resume`, with which a consumer outside it goes on."""
    produce, suspended = operation("produce", INT, returns=UNIT), State(Bang(INT))
    Tree = Base(tuple)
    node = prim(tuple, Tree, returns=TupleOf(Tree, INT, Tree))
    is_leaf = prim(lambda t: not t, Tree, returns=BOOL)

    @rec(Tree, returns=UNIT)
    def walk(self, t):
        @do
        def inner():
            left, value, right = yield from ret(node(t))
            yield from self(left)
            yield from produce(value)
            yield from self(right)

        return if_(is_leaf(t), ret(None), inner)

    @rec(INT, returns=INT)
    def consume(self, total):
        value = yield from (yield from suspended.get)
        return if_(value == 0, ret(total), self(total + value))

    def add_up(n):
        clause = on(produce, lambda x, resume: let(suspended.put(resume(None)), lambda _: ret(x)))
        start = handle(walk(prim(tree, INT, returns=Tree)(n)), clause, on_return=lambda _: ret(0))
        return first(with_state(consume(0), suspended, start))

    return lam(INT, add_up)


def tree(height):
    """`()`, or the left side, a value and the right side."""
    t = ()
    for value in range(1, height + 1):
        t = t, value, t
    return t


def tree_explore(rounds=10):
    state, go_left = State(INT), operation("go_left", returns=BOOL)

    @rec(INT, returns=INT)
    def explore(self, height):
        @do
        def node():
            side = if_((yield from go_left), height - 1, height - 1)
            yield from state.put(mix((yield from state.get), height))
            return mix(height, (yield from self(side)))

        return if_(height == 0, state.get, node)

    def both(resume):
        return (yield from resume(True)) + (yield from resume(False))

    def one_round(height):
        paths = handle(explore(height), on(go_left, both), on_return=lambda r: ret([r]))
        return let(paths, lambda results: state.put(prim(max, SeqOf(INT), returns=INT)(results)))

    def repeat(height):
        all_rounds = for_each(range(rounds), lambda _: one_round(height))
        return let(with_state(all_rounds, state, 0), lambda pair: ret(pair[1]))

    return lam(INT, repeat)


def triples():
    flip, give_up = operation("flip", returns=BOOL), operation("give_up", returns=Never)

    @rec(INT, returns=INT)
    def at_most(self, n):
        return if_(n < 1, stop(give_up), let(flip, lambda b: if_(b, ret(n), self(n - 1))))

    @do(INT)
    def triple(n):
        i = yield from at_most(n)
        j = yield from at_most(i - 1)
        k = yield from at_most(j - 1)
        yield from when(i + j + k != n, stop(give_up))
        return (53 * i + 2809 * j + 148877 * k) % MODULUS

    def both(resume):
        return ((yield from resume(True)) + (yield from resume(False))) % MODULUS

    return lam(INT, lambda n: handle(triple(n), on(flip, both), on(give_up, lambda _: ret(0))))


def parsing_dollars():
    read, emit = operation("read", returns=STR), operation("emit", INT, returns=UNIT)
    end = operation("end", returns=Never)

    @rec(INT, returns=UNIT)
    def parse(self, dollars):
        character = yield from read
        next_line = let(emit(dollars), lambda _: self(0))
        return if_(character == "$", self(dollars + 1), next_line)

    def feeding(n):
        def feed(resume, line, left):
            rest_of_line = if_(
                left == 0, resume("\n", line + 1, line + 1), resume("$", line, left - 1)
            )
            return if_(line > n, stop(end), rest_of_line)

        clause = on(read, lambda resume: lambda line, left: feed(resume, line, left))
        return handle(
            parse(0), clause, on_return=lambda _: lam(INT, lambda _: lam(INT, lambda _: ret(None)))
        )(1, 1)

    return lam(INT, lambda n: summing(handle(feeding(n), on(end, lambda _: ret(None))), emit))


def resume_nontail(rounds=1000):
    operator = operation("operator", INT, returns=UNIT)

    @rec(INT, INT, returns=INT)
    def loop(self, i, s):
        return if_(i == 0, ret(s), let(operator(i), lambda _: self(i - 1, s)))

    clause = on(operator, lambda i, resume: let(resume(None), lambda r: ret(mix(i, r))))
    return lam(INT, lambda n: fold(range(rounds), 0, lambda s, _: handle(loop(n, s), clause)))


def handler_sieve():
    is_prime = operation("is_prime", INT, returns=BOOL)

    @rec(INT, INT, INT, returns=INT)
    def primes(self, i, n, total):
        def without_multiples(m, resume):
            return if_(m % i == 0, resume(False), let(is_prime(m), resume))

        found = handle(self(i + 1, n, total + i), on(is_prime, without_multiples))
        test = let(is_prime(i), lambda yes: if_(yes, found, self(i + 1, n, total)))
        return if_(i >= n, ret(total), test)

    return lam(INT, lambda n: handle(primes(2, n, 0), on(is_prime, lambda _, resume: resume(True))))


SIZES = {
    countdown: {5: 0, 200_000_000: 0},
    fibonacci: {5: 5, 42: 267_914_296},
    product_early: {5: 0, 100_000: 0},
    iterator: {5: 15, 40_000_000: 800_000_020_000_000},
    nqueens: {5: 10, 12: 14_200},
    generator: {5: 57, 25: 67_108_837},
    tree_explore: {5: 946, 16: 1_005},
    triples: {10: 779_312, 300: 460_212_934},
    parsing_dollars: {10: 55, 20_000: 200_010_000},
    resume_nontail: {5: 37, 10_000: 860},
    handler_sieve: {10: 17, 60_000: 171_848_738},
}
"""Each program, with the suite's small and large n and their answers."""
