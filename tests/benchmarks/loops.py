"""Loops and searches: over the library's stacks, over a user's monad, and written in other ways."""

from collections import defaultdict
from fractions import Fraction
from functools import partial

from pe_dsl import (
    INT,
    UNIT,
    Bang,
    CLam,
    Fn,
    do,
    fix,
    for_each,
    if_,
    lam,
    let,
    operation,
    range_,
    rec,
    ret,
    run,
    when,
)
from pe_dsl.effects import Error, Reader, State, Writer, call_cc, choose, condition, uniform
from pe_dsl.encodings.value import Product, case, fst, inl, inr, pair, snd
from pe_dsl.monads import (
    AsyncMonad,
    ContMonad,
    DistMonad,
    ExceptionMonad,
    FreeMonad,
    IOMonad,
    ListMonad,
    ReaderMonad,
    Request,
    SetMonad,
    StateMonad,
    WriterMonad,
)
from tests.benchmarks.timing import ratio, report

total, step, log, odd = State(INT), Reader(INT), Writer(INT), Error("odd")
emit = operation("emit", INT, returns=UNIT)


def each(body):
    return lam(INT, lambda n: for_each(range_(n), body))


def add(amount):
    return let(total.get, lambda t: total.put(t + amount))


def plain_sum(n):
    t = 0
    for i in range(n):
        t += i
    return t


def four_layers():
    def body(i):
        yield from add((yield from step.ask) * i)
        yield from when(i % 10 == 0, log.tell(i))
        yield from when(i < 0, odd.raise_)

    def plain(n, k=3):
        t, entries = 0, []
        for i in range(n):
            t += k * i
            if i % 10 == 0:
                entries.append(i)
            if i < 0:
                raise ValueError
        return t, tuple(entries)

    monad = ReaderMonad(step, StateMonad(total, ExceptionMonad(WriterMonad(log))))
    program = run(each(body), monad)

    def ours(n):
        outcome, entries = program(n)(3)(0)
        return outcome.value[1], entries

    return ours, plain


def catching():
    body = each(lambda i: odd.catch(when(i % 4 == 1, odd.raise_), lambda _: add(1)))

    def plain(n):
        t = 0
        for i in range(n):
            try:
                if i % 4 == 1:
                    raise ValueError
            except ValueError:
                t += 1
        return t

    program = run(body, ExceptionMonad(StateMonad(total)))
    return lambda n: program(n)(0)[1], plain


def plain_emitting(n):
    seen = []
    for i in range(n):
        seen.append(i)
    return len(seen)


def real_world():
    def ours(n):
        seen = []
        run(term, IOMonad(emit=seen.append))(n)()
        return len(seen)

    term = each(emit)
    return ours, plain_emitting


def awaiting():
    def finish(coroutine):
        try:
            coroutine.send(None)
        except StopIteration:
            return len(seen)

    async def record(i):
        seen.append(i)

    async def plain(n):
        seen.clear()
        for i in range(n):
            await record(i)

    seen = []
    program = run(each(emit), AsyncMonad(emit=record))
    return lambda n: seen.clear() or finish(program(n)()), lambda n: finish(plain(n))


def stepping(program, waiting):
    def walk(n):
        t, node = 0, program(n).step()
        while isinstance(node, waiting):
            t, node = t + node.arguments[0], node.resume(None).step()
        return t

    return walk


def plain_generator(n):
    return sum(i for i in range(n))


class Counting:
    """The least that a tree costs, if it can be resumed twice: two objects for each step."""

    __slots__ = ("i", "n")

    def step(self):
        if self.i >= self.n:
            return None
        node = Counted()
        node.arguments, node.tree = (self.i,), self
        return node


class Counted:
    __slots__ = ("arguments", "tree")

    def resume(self, _):
        tree = Counting()
        tree.i, tree.n = self.tree.i + 1, self.tree.n
        return tree


def counting(n):
    tree = Counting()
    tree.i, tree.n = 0, n
    return tree


@do(INT)
def pythagorean(n):
    a = yield from choose(range_(1, n))
    b = yield from choose(range_(a, n))
    c = yield from choose(range_(b, n))
    yield from condition(a * a + b * b == c * c)
    return a, b, c


def plain_pythagorean(n):
    found = []
    for a in range(1, n):
        for b in range(a, n):
            for c in range(b, n):
                if a * a + b * b == c * c:
                    found.append((a, b, c))
    return found


def stateful_search():
    @do(INT)
    def search(n):
        for _ in range(3):
            yield from add((yield from choose(range_(n))))
        yield from condition((yield from total.get) == n)

    def plain(n):
        sums = (a + b + c for a in range(n) for b in range(n) for c in range(n))
        return [(None, t) for t in sums if t == n]

    program = run(search, StateMonad(total, ListMonad()))
    return lambda n: program(n)(0), plain


def dice(throw, monad):
    @rec(INT, INT, returns=INT)
    def loop(self, n, t):
        return if_(n == 0, ret(t), let(throw(range(1, 7)), lambda x: self(n - 1, t + x)))

    program = run(loop, monad)
    return lambda n: program(n, 0)


def plain_sums(n):
    sums = {0}
    for _ in range(n):
        sums = {t + x for t in sums for x in range(1, 7)}
    return sums


def plain_distribution(n):
    before, sixth = {0: Fraction(1)}, Fraction(1, 6)
    for _ in range(n):
        after = defaultdict(Fraction)
        for t, p in before.items():
            for x in range(1, 7):
                after[t + x] += p * sixth
        before = after
    return before


def jumping():
    body = each(lambda i: let(call_cc(INT, lambda escape: escape(i)), add))
    program = run(body, StateMonad(total, ContMonad()))

    def plain(n):
        t = 0
        for i in range(n):
            try:
                raise StopIteration(i)
            except StopIteration as jump:
                t += jump.value
        return t

    return lambda n: program(n)(0)(lambda r: r[1]), plain


def over_stacks():
    print("Loops and searches, over plain Python (at most 2)")
    in_state = run(each(add), StateMonad(total))
    over_cont = run(each(add), StateMonad(total, ContMonad()))
    rows = {
        "State": (lambda n: in_state(n)(0)[1], plain_sum, 3_000_000),
        "Reader, State, Exception, Writer": (*four_layers(), 1_000_000),
        "Exception, State: a catch in each round": (*catching(), 1_000_000),
        "State, Cont": (lambda n: over_cont(n)(0)(lambda r: r[1]), plain_sum, 3_000_000),
        "IO": (*real_world(), 2_000_000),
        "List": (run(pythagorean, ListMonad()), plain_pythagorean, 200),
        "State, List": (*stateful_search(), 130),
        "Set": (run(pythagorean, SetMonad()), lambda n: set(plain_pythagorean(n)), 200),
        "Set: sums of dice": (dice(choose, SetMonad()), plain_sums, 400),
        "Dist: sums of dice": (dice(uniform, DistMonad()), plain_distribution, 60),
    }
    for name, (ours, plain, n) in rows.items():
        report(name, ratio(ours, plain, n), 2)
    report("Async: an await in each round (at most 1.5)", ratio(*awaiting(), 1_000_000), 1.5)
    free = stepping(run(each(emit), FreeMonad()), Request)
    report("Free: a step in each round (at most 10)", ratio(free, plain_generator, 300_000), 10)
    by_hand = stepping(counting, Counted)
    report("the same tree, written by hand", ratio(by_hand, plain_generator, 300_000))
    report("Cont: a jump in each round, over `raise`", ratio(*jumping(), 30_000))


class Tally:
    """A user's strict monad."""

    def unit(self, x):
        return x, 0

    def bind(self, m, f):
        y, more = f(m[0])
        return y, m[1] + more

    def emit(self, n):
        return None, n


class Threaded:
    """A user's monad of functions."""

    def unit(self, x):
        return lambda t: (x, t)

    def bind(self, m, f):
        def stateful(t):
            x, t = m(t)
            return f(x)(t)

        return stateful

    def emit(self, n):
        return lambda t: (None, t + n)


def over_users_monads():
    print("A user's monad, over calls of its unit and bind written by hand (at most 1.2)")

    @rec(INT, returns=UNIT)
    def down(self, n):
        return when(n > 0, let(emit(n), lambda _: self(n - 1)))

    @rec(INT, returns=INT)
    def tree(self, n):
        @do
        def node():
            left = yield from self(n - 1)
            yield from emit(n)
            return left + (yield from self(n - 1))

        return if_(n == 0, ret(1), node)

    for monad, start in (Tally(), lambda m: m), (Threaded(), lambda m: m(0)):

        def by_hand_down(n):
            return (
                monad.bind(monad.emit(n), lambda _: by_hand_down(n - 1))
                if n > 0
                else monad.unit(None)
            )

        def by_hand_tree(n):
            if n == 0:
                return monad.unit(1)
            return monad.bind(
                by_hand_tree(n - 1),
                lambda left: monad.bind(
                    monad.emit(n),
                    lambda _: monad.bind(by_hand_tree(n - 1), lambda r: monad.unit(left + r)),
                ),
            )

        def repeated(program, n):  # by hand, a longer loop would overflow the stack
            return [start(program(250)) for _ in range(n)]

        name = type(monad).__name__
        ours, by_hand = partial(repeated, run(down, monad)), partial(repeated, by_hand_down)
        report(f"{name}: a loop of 250", ratio(ours, by_hand, 800), 1.2)
        program = run(tree, monad)
        figure = ratio(lambda n: start(program(n)), lambda n: start(by_hand_tree(n)), 16)
        report(f"{name}: a recursion on trees", figure, 1.2)


def in_other_forms():
    print("One loop in other forms, over the direct form (at most 1.5)")
    Result = Bang(INT)

    def loop(X, finish):
        def body(go, i, t):
            return if_(i == 0, finish(t), go(i - 1, t + i))

        return fix(Fn(INT, INT, X), lambda go: lambda i, t: body(go, i, t))

    direct = lam(INT, lambda n: loop(Result, ret)(n, 0))
    generic = lam(INT, lambda n: CLam(lambda X: lam(Fn(INT, X), lambda k: loop(X, k)(n, 0))))

    @rec(INT, INT, returns=INT)
    def with_do(self, i, t):
        @do
        def again():
            following = yield from ret(i - 1)
            return (yield from self(following, t + i))

        return if_(i == 0, ret(t), again)

    Both = Product(INT, INT)

    def advance(p):
        return if_(fst(p) == 0, inl(snd(p), Both), inr(INT, pair(fst(p) - 1, snd(p) + fst(p))))

    @rec(Both, returns=INT)
    def church(self, p):
        return case(advance(p), lambda t: ret(t), lambda q: self(q))

    @rec(Both, returns=INT)
    def church_do(self, p):
        outcome = yield from ret(advance(p))
        return case(outcome, lambda t: ret(t), lambda q: self(q))

    forms = {
        "CLam": generic,
        "@do": lam(INT, lambda n: with_do(n, 0)),
        "Church pairs and sums": lam(INT, lambda n: church(pair(n, 0))),
        "Church pairs and sums, through @do": lam(INT, lambda n: church_do(pair(n, 0))),
    }
    for name, term in forms.items():
        report(name, ratio(run(term), run(direct), 3_000_000), 1.5)


def main():
    over_stacks()
    over_users_monads()
    in_other_forms()


if __name__ == "__main__":
    main()
