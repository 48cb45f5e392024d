"""Monads and algebras to put to the checks: subtly unlawful ones, and odd but lawful ones."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import zip_longest

from hypothesis import strategies as st

from pe_dsl import (
    BOOL,
    FLOAT,
    INT,
    STR,
    UNIT,
    Again,
    Bang,
    Base,
    Fn,
    Forall,
    Lam,
    SeqOf,
    TupleOf,
    contains,
    fold,
    if_,
    lam,
    length,
    let,
    operation,
    prim,
    ret,
)
from pe_dsl.algebras import (
    ExceptionAlgebra,
    Expectation,
    FreeAlgebra,
    PowerAlgebra,
    ProductAlgebra,
    Semilattice,
)
from pe_dsl.effects import Error, Reader, State, Writer, choose, fail, flip, or_, uniform
from pe_dsl.laws import check_algebra, check_equal, check_equation, check_monad, check_natural
from pe_dsl.monads import (
    AsyncMonad,
    ContMonad,
    DistMonad,
    ExceptionMonad,
    FreeMonad,
    IdentityMonad,
    IOMonad,
    ListMonad,
    ReaderMonad,
    SetMonad,
    StateMonad,
    WriterMonad,
)
from pe_dsl.parametricity import check_parametric

tell = operation("tell", INT, returns=UNIT)
log = operation("log", STR, returns=UNIT)
coin = operation("coin", returns=BOOL)
get, put = operation("get", returns=INT), operation("put", INT, returns=UNIT)
CHOICE = [choose([0, 1]), choose([2, 1, 3]), or_, fail]


class Logs:
    """A writer over `combine`, which is a monad just if that is a monoid."""

    def __init__(self, combine, empty=0):
        self.combine, self.empty = combine, empty

    def unit(self, x):
        return x, self.empty

    def bind(self, m, f):
        y, later = f(m[0])
        return y, self.combine(m[1], later)

    def tell(self, entry):
        return None, entry

    log = tell


def with_identity(combine):
    """Both unit laws hold by decree, so only associativity is left to fail."""
    return Logs(lambda a, b: b if a is None else a if b is None else combine(a, b), None)


class Lists:
    def unit(self, x):
        return [x]

    def bind(self, m, f):
        return [y for x in m for y in f(x)]

    def choose(self, options):
        return list(options)

    def fail(self):
        return []


class Backwards(Lists):
    def bind(self, m, f):
        return super().bind(m[::-1], f)


class Interleaving(Lists):
    def bind(self, m, f):
        gap = object()
        rows = zip_longest(*map(f, m), fillvalue=gap)
        return [y for row in rows for y in row if y is not gap]


class Beam(Lists):
    """Keeps three candidates, though a later failure may need the fourth."""

    def bind(self, m, f):
        return super().bind(m, f)[:3]

    def choose(self, options):
        return list(options)[:3]


class Flattening(Lists):
    def unit(self, x):
        return list(x) if isinstance(x, tuple) else [x]


class ClaimsToCommute(Lists):
    commutative = True


class BreadthFirstLoop(Lists):
    def loop(self, step, seed):
        results, pending = [], [seed]
        while pending:
            for outcome in step(pending.pop(0)):
                if type(outcome) is Again:
                    pending.append(outcome.seed)
                else:
                    results.append(outcome)
        return results


class RecursiveLoop(Lists):
    def loop(self, step, seed):
        return self.bind(step(seed), lambda x: self.loop(step, x.seed) if type(x) is Again else [x])


class Distinct(Lists):
    def bind(self, m, f):
        return list(dict.fromkeys(super().bind(m, f)))

    def choose(self, options):
        return list(dict.fromkeys(options))


class Lazy(Lists):
    def unit(self, x):
        yield x

    def bind(self, m, f):
        return (y for x in m for y in f(x))


class NaiveListsInLogs:
    """The list transformer that is no monad unless the monad beneath commutes."""

    def unit(self, x):
        return [x], ()

    def bind(self, m, f):
        parts = [f(x) for x in m[0]]
        return [y for ys, _ in parts for y in ys], sum((entries for _, entries in parts), m[1])

    def tell(self, entry):
        return [None], (entry,)

    def coin(self):
        return [False, True], ()


class Renormalising:
    """Conditions after every step, so it matters where the brackets are."""

    def unit(self, x):
        return {x: Fraction(1)}

    def bind(self, m, f):
        weights = Counter()
        for x, p in m.items():
            weights.update({y: p * q for y, q in f(x).items()})
        return {y: p / weights.total() for y, p in weights.items()}

    def flip(self, p):
        return {True: p, False: 1 - p}

    def uniform(self, options):
        return {option: Fraction(1, len(options)) for option in options}

    def fail(self):
        return {}


class NoneIsNothing:
    def unit(self, x):
        return x

    def bind(self, m, f):
        return None if m is None else f(m)

    def fail(self):
        return None


@dataclass(frozen=True)
class Settled:
    value: object
    failed: bool = False


class Promises:
    def unit(self, x):
        return x if isinstance(x, Settled) else Settled(x)

    def bind(self, m, f):
        return m if m.failed else f(m.value)

    def fail(self):
        return Settled(None, failed=True)


class Stateful:
    def unit(self, x):
        return lambda s: (x, s)

    def bind(self, m, f):
        return lambda s: f((step := m(s))[0])(step[1])

    def get(self):
        return lambda s: (s, s)

    def put(self, s):
        return lambda _: (None, s)


class ForgetsState(Stateful):
    def bind(self, m, f):
        return lambda s: f(m(s)[0])(s)


class Selection:
    """J X = (X → Int) → X: a computation picks the result that scores best."""

    def unit(self, x):
        return lambda score: x

    def bind(self, m, f):
        return lambda score: f(m(lambda x: score(f(x)(score))))(score)

    def coin(self):
        return lambda score: max([False, True], key=score)


class Trivial:
    def unit(self, x):
        return ()

    def bind(self, m, f):
        return ()


class Folding:
    def __init__(self, fold):
        self.fold = fold

    def extend(self, m, f):
        return self.fold([f(x) for x in m])


class MostLikely:
    def extend(self, m, f):
        return f(max(m, key=m.get)) if m else 0


def from_states(m):
    return [m(0), m(4)]


def monad(model, operations=None, **options):
    return partial(check_monad, model, operations, **options)


def algebra(model, over, elements=range(6), **options):
    return partial(check_algebra, model, over, elements, **options)


IDENTITY, ASSOCIATIVITY = ("left identity", "right identity"), ("associativity",)
BIND = ("the bind law",)

UNLAWFUL = {
    "logs that subtract": (monad(Logs(lambda a, b: a - b), [tell]), IDENTITY + ASSOCIATIVITY),
    "the first log dropped": (monad(Logs(lambda a, b: b), [tell]), IDENTITY),
    "binds that are counted": (monad(Logs(lambda a, b: a + b + 1), [tell]), IDENTITY),
    "logs that average": (monad(with_identity(lambda a, b: (a + b) / 2), [tell]), ASSOCIATIVITY),
    "logs that take a distance": (
        monad(with_identity(lambda a, b: abs(a - b)), [tell]),
        ASSOCIATIVITY,
    ),
    "logs in brackets": (monad(with_identity(lambda a, b: f"({a} {b})"), [log]), ASSOCIATIVITY),
    "the naive list transformer": (monad(NaiveListsInLogs(), [tell, coin]), ASSOCIATIVITY),
    "fair interleaving": (monad(Interleaving(), CHOICE), ASSOCIATIVITY),
    "beam search": (monad(Beam(), CHOICE), ASSOCIATIVITY),
    "renormalising": (monad(Renormalising(), [flip(0.5), uniform([0, 1]), fail]), ASSOCIATIVITY),
    "a reversing bind": (
        monad(Backwards(), computations=st.lists(st.integers(), max_size=3)),
        IDENTITY + ASSOCIATIVITY,
    ),
    "a flattening unit": (monad(Flattening(), CHOICE), IDENTITY),
    "None for nothing": (monad(NoneIsNothing(), [fail]), IDENTITY),
    "promises": (monad(Promises(), [fail]), IDENTITY),
    "forgotten state": (monad(ForgetsState(), [get, put], observe=from_states), IDENTITY),
    "a false claim to commute": (monad(ClaimsToCommute(), CHOICE), ("commutativity",)),
    "a breadth-first loop": (monad(BreadthFirstLoop(), CHOICE), ("the law of `loop`",)),
    "a recursive loop": (monad(RecursiveLoop(), CHOICE), ("the constant stack of `loop`",)),
    "the mean of a list": (
        algebra(Folding(lambda xs: Fraction(sum(xs), len(xs) or 1)), ListMonad()),
        BIND,
    ),
    "the sum of a set": (algebra(Folding(sum), SetMonad()), BIND),
    "a bottom that is not least": (algebra(Semilattice(max, bottom=3), SetMonad()), BIND),
    "the length of a list": (algebra(Folding(len), ListMonad()), ("the unit law", *BIND)),
    "the likeliest outcome": (algebra(MostLikely(), DistMonad()), BIND),
}

LAWFUL = {
    "logs in reverse": monad(Logs(lambda a, b: b + a, ""), [log]),
    "the last three characters": monad(Logs(lambda a, b: (a + b)[-3:], ""), [log]),
    "the first entry": monad(with_identity(lambda a, b: a), [tell]),
    "lists without repeats": monad(Distinct(), CHOICE),
    "generators": monad(Lazy(), CHOICE, observe=list),
    "state as functions": monad(Stateful(), [get, put], observe=from_states),
    "selection": monad(Selection(), [coin], observe=lambda m: m(lambda x: len(repr(x)))),
    "the trivial monad": monad(Trivial(), computations=[()]),
    "the sum of a list": algebra(Folding(sum), ListMonad()),
}

cell, setting, diary = State(INT), Reader(STR), Writer(INT)
MONADS = [
    *(IdentityMonad(), ListMonad(), SetMonad(), DistMonad(), ContMonad(), FreeMonad()),
    *(IOMonad(), AsyncMonad(), ExceptionMonad()),
    *(StateMonad(cell), ReaderMonad(setting), WriterMonad(diary)),
    StateMonad(cell, over=ExceptionMonad(over=ListMonad())),
    ExceptionMonad(over=WriterMonad(diary, over=StateMonad(cell, over=DistMonad()))),
    ReaderMonad(setting, over=SetMonad()),
    StateMonad(cell, over=ContMonad()),
    ExceptionMonad(over=FreeMonad()),
    WriterMonad(diary, over=IOMonad()),
]
highest = Semilattice(max, bottom=0)
LIBRARY = {
    **{repr(model): monad(model) for model in MONADS},
    "Expectation": algebra(Expectation(), DistMonad(), st.fractions(-2, 2, max_denominator=4)),
    "Semilattice": algebra(highest, SetMonad()),
    "ExceptionAlgebra": algebra(
        ExceptionAlgebra({Error("oops"): 0, Error("bad", INT): 9}), ExceptionMonad()
    ),
    "FreeAlgebra": algebra(FreeAlgebra(StateMonad(cell)), StateMonad(cell), None),
    "PowerAlgebra": algebra(
        PowerAlgebra(highest), SetMonad(), [abs, int.bit_count], observe=lambda f: (f(0), f(6))
    ),
    "ProductAlgebra": algebra(
        ProductAlgebra(highest, Semilattice(min, bottom=9)), SetMonad(), [(0, 1), (3, 2), (5, 5)]
    ),
}


class Superstitious(Lists):
    def bind(self, m, f):
        return super().bind([x for x in m if x != 13], f)


class FoldsAllButOne:
    def extend(self, m, f):
        return sum(f(x) for x in m if x != "skip")


def differ(ty, left, right, monad=None):
    return partial(check_equal, lam(ty, left), lam(ty, right), monad)


def never(ty, holds):
    return differ(ty, holds, lambda _: False)


def is_admin(name):
    return name == "admin"


INTS, bad = SeqOf(INT), Error("bad", INT)
RARE = {
    "the first five characters": differ(STR, lambda s: s[:5], lambda s: s),
    "the first 5,000 characters": differ(STR, lambda s: s[:5000], lambda s: s),
    "the first four elements": differ(INTS, lambda xs: xs[:4], lambda xs: xs),
    "the last hundred elements": differ(INTS, lambda xs: xs[-100:], lambda xs: xs),
    "a long inner sequence": never(SeqOf(INTS), lambda xss: length(xss[0]) == 20),
    "a long sequence of any type": partial(
        check_equal,
        Lam(lambda X: lam(SeqOf(X), lambda xs: xs[:9])),
        Lam(lambda X: lam(SeqOf(X), lambda xs: xs)),
    ),
    "a long sequence of functions": never(SeqOf(Fn(INT, INT)), lambda fs: length(fs) > 5),
    "a count by folding": never(INTS, lambda xs: fold(xs, 0, lambda n, _: n + 1) > 30),
    "one string": never(STR, lambda s: s == "admin"),
    "a longer string": never(STR, lambda s: contains(s, "admin") & (s != "admin")),
    "one large number": never(INT, lambda n: n == 10**12),
    "the edge of a range": differ(INT, lambda n: n >= 1000, lambda n: n > 1000),
    "a gap between two numbers": never(INT, lambda n: (n > 500) & (n < 502)),
    "one float": never(FLOAT, lambda x: x == 2.7),
    "a float above an integer": never(FLOAT, lambda x: x > 999),
    "one fraction": never(Base(Fraction), lambda q: q == Fraction(22, 7)),
    "one sequence": never(INTS, lambda xs: xs == [4, 8, 15, 16]),
    "one element": never(INTS, lambda xs: contains(xs, 404)),
    "two arguments at once": never(TupleOf(STR, INT), lambda p: (p[0] == "root") & (p[1] == 22)),
    "one entry of a table": differ(
        INT, lambda n: contains(range(200, 230), n), lambda n: contains(range(200, 229), n)
    ),
    "the result of a function": never(Fn(INT, INT), lambda f: f(0) == 404),
    "the result of a computation": differ(
        Bang(INT), lambda m: let(m, lambda n: ret(if_(n == 404, 0, n))), lambda m: m, ListMonad()
    ),
    "the payload of an error": differ(
        Bang(INT),
        lambda m: bad.catch(m, lambda n: if_(n == 404, ret(0), bad.raise_(n))),
        lambda m: m,
        ExceptionMonad(),
    ),
    "one state": partial(
        check_equal,
        let(cell.get, lambda n: cell.put(if_(n == 42, 0, n))),
        ret(None),
        StateMonad(cell),
    ),
    "one answer of an operation": partial(
        check_equal, let(get, lambda n: ret(n == 4242)), let(get, lambda _: ret(False))
    ),
    "a constant in a prim": never(STR, lambda s: prim(is_admin, STR, returns=BOOL)(s)),
    "an equation": partial(check_equation, lambda s: (s[:12], s), [STR]),
    "a monad that drops one result": monad(Superstitious(), CHOICE),
    "an algebra that drops one result": algebra(FoldsAllButOne(), ListMonad()),
    "an operation that drops one result": partial(
        check_natural, lambda xs: [x for x in xs if x != 404], ListMonad()
    ),
    "sorting only what is long": partial(
        check_parametric,
        lambda xs: sorted(xs, key=repr) if len(xs) > 20 else xs,
        Forall(lambda X: Fn(SeqOf(X), SeqOf(X))),
    ),
    "looking only at one number": partial(
        check_parametric,
        lambda n, x, y: (x or y) if n == 404 else x,
        Forall(lambda X: Fn(INT, X, X, X)),
    ),
}
