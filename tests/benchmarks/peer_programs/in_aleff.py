"""The programs that aleff can run. A `resume` does not outlive its handler, as `generator` needs.

Its `oneshot` handlers are used where they suffice. `tree_explore` and `triples` are each one
function: with callers that wait, aleff 0.5.0 on Python 3.13.0 gave wrong answers.
"""

from aleff import multishot, oneshot

from tests.benchmarks.suite import fibonacci as fibonacci  # with no effect, it is plain Python
from tests.workloads import MODULUS, linked, mix

multishot.disable_c_warnings()  # they would watch every call in the process

get, put, emit, done, read, is_prime = map(
    oneshot.effect, ["get", "put", "emit", "done", "read", "is_prime"]
)
choose, fail = multishot.effect("choose"), multishot.effect("fail")


def handled(body, clauses, kind=oneshot):
    handler = kind.create_handler(*clauses)
    for effect, clause in clauses.items():
        handler.on(effect)(clause)
    return handler(body)


def until_done(body):
    return handled(body, {done: lambda _, value: value})


def summed(body):
    total = 0

    def add(k, value):
        nonlocal total
        total += value
        return k(None)

    handled(body, {emit: add})
    return total


def countdown(n):
    def write(k, value):
        nonlocal n
        n = value
        return k(None)

    def loop():
        while (now := get()) != 0:
            put(now - 1)
        return now

    return handled(loop, {get: lambda k: k(n), put: write})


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


def nqueens(n):
    def place(column, rows, rising, falling):
        if column == n:
            return 1
        row = choose(n)
        up, down = row + column, row - column
        if row in rows or up in rising or down in falling:
            fail()
        return place(column + 1, (*rows, row), (*rising, up), (*falling, down))

    def each_row(k, rows):
        total = 0
        for row in range(rows):
            total += k(row)
        return total

    return handled(lambda: place(0, (), (), ()), {choose: each_row, fail: lambda _: 0}, multishot)


def tree_explore(n):
    state = [0]

    def explore():
        height = n
        while height > 0:
            choose()  # both sides are the same tree
            state[0] = mix(state[0], height)
            height -= 1
        result = state[0]
        for height in range(1, n + 1):
            result = mix(height, result)
        return result

    for _ in range(10):
        state[0] = handled(explore, {choose: lambda k: max(k(True), k(False))}, multishot)
    return state[0]


def triples(n):
    def triple():
        picked, candidate = (), n
        while len(picked) < 3:
            if candidate < 1:
                fail()
            if choose():
                picked = (*picked, candidate)
            candidate -= 1
        i, j, k = picked
        return (53 * i + 2809 * j + 148877 * k) % MODULUS if i + j + k == n else fail()

    clauses = {choose: lambda k: (k(True) + k(False)) % MODULUS, fail: lambda _: 0}
    return handled(triple, clauses, multishot)


def parsing_dollars(n):
    line = left = 1

    def feed(k):
        nonlocal line, left
        if line > n:
            done(0)
        character = "$" if left else "\n"
        line, left = (line, left - 1) if left else (line + 1, line + 1)
        return k(character)

    def parse():
        dollars = 0
        while True:
            if read() == "$":
                dollars += 1
            else:
                emit(dollars)
                dollars = 0

    return summed(lambda: until_done(lambda: handled(parse, {read: feed})))


def resume_nontail(n):
    def loop():
        for i in range(n, 0, -1):
            emit(i)
        return s

    s = 0
    for _ in range(1000):
        s = handled(loop, {emit: lambda k, i: mix(i, k(None))})
    return s


def handler_sieve(n):
    def primes(first, total):
        for i in range(first, n):
            if is_prime(i):
                clauses = {is_prime: lambda k, m: k(m % i != 0 and is_prime(m))}
                return handled(lambda: primes(i + 1, total + i), clauses)
        return total

    return handled(lambda: primes(2, 0), {is_prime: lambda k, _: k(True)})
