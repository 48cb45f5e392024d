"""The laws of each effect, as the literature on monadic reasoning has them."""

# ruff: noqa: B008

from fractions import Fraction

from pe_dsl import (
    BOOL,
    INT,
    UNIT,
    Bang,
    Fn,
    Lin,
    SeqOf,
    fold,
    for_each,
    if_,
    let,
    linear,
    map_,
    operation,
    rec,
    ret,
)
from pe_dsl.effects import (
    Error,
    Reader,
    State,
    Writer,
    arms,
    bracket,
    call_cc,
    choose,
    condition,
    control,
    fail,
    flip,
    or_,
    uniform,
    weighted,
)
from pe_dsl.encodings.computation import Product, Zero
from pe_dsl.handlers import (
    attempt,
    collect,
    handle,
    on,
    provide,
    solutions,
    with_reader,
    with_state,
)
from pe_dsl.monads import (
    ContMonad,
    DistMonad,
    ExceptionMonad,
    IdentityMonad,
    IOMonad,
    ListMonad,
    ReaderMonad,
    SetMonad,
    StateMonad,
    WriterMonad,
)
from tests.effects.checks import then
from tests.equality.equations.catalogue import M, equations

cell, other, env, log = (
    State(INT, "cell"),
    State(INT, "other"),
    Reader(INT, "env"),
    Writer(INT, "log"),
)
oops, bad = Error("oops"), Error("bad", INT)
say, ask = operation("say", INT, returns=UNIT), operation("ask", returns=INT)
K, K2, INTS, either = Fn(INT, M), Fn(INT, INT, M), SeqOf(INT), or_[M]
MENU = Product(M, K)
THIRD = Fraction(1, 3)


def mixed(probability, p, q):
    return let(flip(probability), lambda heads: if_(heads, p, q))


def caught(p, q):
    return oops.catch(p, lambda _: q)


def handled(p, q):
    return oops.handle[INT](arms(p, q))


def modify(f):
    return let(cell.get, lambda s: cell.put(f(s)))


def both(m, n, k):
    return let(m, lambda x: let(n, lambda y: k(x, y)))


def swapped(m, n, k):
    return both(m, n, k), both(n, m, lambda y, x: k(x, y))


@rec(INT, returns=UNIT)
def count(self, n):
    return if_(n == 0, ret(None), then(modify(lambda s: s + n), self(n - 1)))


STATE = {
    "put put": lambda x=INT, y=INT: (then(cell.put(x), cell.put(y)), cell.put(y)),
    "put get": lambda x=INT, k=K: (then(cell.put(x), let(cell.get, k)), then(cell.put(x), k(x))),
    "get put": lambda m=M: (then(m, let(cell.get, cell.put)), then(m, ret(None))),
    "get get": lambda k=K2: (both(cell.get, cell.get, k), let(cell.get, lambda s: k(s, s))),
    "an unused get": lambda m=M: (then(cell.get, m), m),
    "modify twice": lambda f=Fn(INT, INT), g=Fn(INT, INT): (
        then(modify(f), modify(g)),
        modify(lambda s: g(f(s))),
    ),
    "at a function type": lambda x=INT, k=K: (
        let(cell.put(x), lambda _: let(cell.put(x + 1), lambda _: k)),
        let(cell.put(1 + x), lambda _: k),
    ),
    "a loop is a fold": lambda xs=INTS: (
        for_each(xs, lambda x: modify(lambda s: s + x)),
        modify(lambda s: s + fold(xs, 0, lambda t, x: t + x)),
    ),
    "closed recursion": lambda: (count(10), modify(lambda s: s + 55)),
}
CELLS = {
    "puts commute": lambda x=INT, y=INT: swapped(cell.put(x), other.put(y), lambda a, b: ret(0)),
    "get and put commute": lambda y=INT, k=K: swapped(cell.get, other.put(y), lambda s, _: k(s)),
}
READER = {
    "ask ask": lambda k=K2: (both(env.ask, env.ask, k), let(env.ask, lambda r: k(r, r))),
    "ask commutes": lambda m=M, k=K2: swapped(env.ask, m, k),
    "local ask": lambda x=INT: (env.local(x, env.ask), ret(x)),
    "local local": lambda x=INT, y=INT, m=M: (env.local(x, env.local(y, m)), env.local(y, m)),
    "local of the same": lambda m=M: (let(env.ask, lambda r: env.local(r, m)), m),
    "local distributes": lambda x=INT, m=M, k=K: (
        env.local(x, let(m, k)),
        let(env.local(x, m), lambda y: env.local(x, k(y))),
    ),
}
WRITER = {
    "tell as a loop": lambda x=INT, y=INT: (
        for_each([x, y], log.tell),
        then(log.tell(x), log.tell(y)),
    ),
    "tell and choice commute": lambda x=INT, xs=INTS, k=K: swapped(
        log.tell(x), choose(xs), lambda _, y: k(y)
    ),
    "tell before a failure": lambda x=INT: (then(log.tell(x), fail[M]), fail[M]),
}
EXCEPTIONS = {
    "catch ret": lambda x=INT, m=M: (caught(ret(x), m), ret(x)),
    "catch raise": lambda x=INT, k=K: (bad.catch(bad.raise_(x), k), k(x)),
    "raise again": lambda m=M: (bad.catch(m, bad.raise_), m),
    "another error": lambda x=INT, m=M: (caught(bad.raise_(x), m), bad.raise_(x)[M]),
    "catch is associative": lambda p=M, q=M, r=M: (
        caught(caught(p, q), r),
        caught(p, caught(q, r)),
    ),
    "a pure rest leaves catch": lambda p=M, q=M, f=Fn(INT, INT): (
        let(caught(p, q), lambda x: ret(f(x))),
        caught(let(p, lambda x: ret(f(x))), let(q, lambda x: ret(f(x)))),
    ),
    "bracket of ret": lambda m=M, x=INT, k=Fn(INT, Bang(UNIT)): (
        bracket(m, lambda _: ret(x), k),
        let(m, lambda r: then(k(r), ret(x))),
    ),
}
HANDLE = {
    "handle is catch": lambda p=M, q=M: (handled(p, q), caught(p, q)),
    "handle raise": lambda p=M: (handled(oops.raise_[M], p), handled(p, oops.raise_[M])),
    "handle is idempotent": lambda p=M: (handled(p, p), p),
}
ROLLBACK = {
    "put before raise": lambda x=INT: (then(cell.put(x), oops.raise_[M]), oops.raise_[M]),
    "catch rolls back": lambda x=INT, m=M: (caught(then(cell.put(x), oops.raise_[M]), m), m),
}
PERSISTENCE = {
    "put leaves catch": lambda x=INT, p=M, q=M: (
        caught(then(cell.put(x), p), q),
        then(cell.put(x), caught(p, q)),
    ),
    "release sees the state": lambda x=INT: (
        bracket(
            ret(0), lambda _: then(cell.put(x), oops.raise_[M]), lambda _: modify(lambda s: s + 1)
        ),
        then(cell.put(x + 1), oops.raise_[M]),
    ),
}
MONOID = {
    "or is associative": lambda p=M, q=M, r=M: (either(either(p, q), r), either(p, either(q, r))),
    "fail is a unit": lambda p=M: (either(fail[M], either(p, fail[M])), p),
    "fail is a right zero": lambda p=M: (then(p, fail[M]), fail[M]),
    "choose is or": lambda x=INT, y=INT: (choose([x, y]), either(ret(x), ret(y))),
    "choose over append": lambda xs=INTS, ys=INTS: (
        choose(xs + ys),
        either(choose(xs), choose(ys)),
    ),
    "choose over map": lambda xs=INTS, f=Fn(INT, INT): (
        choose(map_(xs, f)),
        let(choose(xs), lambda x: ret(f(x))),
    ),
    "two conditions": lambda a=BOOL, b=BOOL: (then(condition(a), condition(b)), condition(b & a)),
    "a condition moves": lambda b=BOOL, m=M: swapped(condition(b), m, lambda _, x: ret(x)),
    "or at a product": lambda p=MENU: (or_[p.type](p, fail[p.type]), p),
    "a closed search": lambda: (
        both(
            choose(range(1, 7)),
            choose(range(1, 7)),
            lambda a, b: then(condition(a * b == 12), ret(a)),
        ),
        choose([2, 3, 4, 6]),
    ),
}
SEMILATTICE = {
    "or is idempotent": lambda p=M: (either(p, p), p),
    "or is commutative": lambda p=M, q=M: (either(p, q), either(q, p)),
    "or absorbs": lambda p=K, q=K: (or_[K](p, or_[K](q, p)), or_[K](q, p)),
    "let distributes on the right": lambda m=M, f=K, g=K: (
        let(m, lambda x: either(f(x), g(x))),
        either(let(m, f), let(m, g)),
    ),
    "closed sets": lambda: (let(choose([1, 2, 3]), lambda x: ret(x % 2)), choose([0, 1])),
}
COMMUTATIVE = {
    "two computations commute": lambda m=M, n=M, k=K2: swapped(m, n, k),
    "three commute": lambda p=M, q=M, r=M, k=K: (
        both(p, q, lambda x, y: both(k(x), r, lambda z, w: ret((y, z, w)))),
        both(r, p, lambda w, x: both(k(x), q, lambda z, y: ret((y, z, w)))),
    ),
}
CONVEX = {
    "certainty": lambda p=M, q=M: (mixed(1, p, q), mixed(0, q, p)),
    "idempotence": lambda p=M: (mixed(THIRD, p, p), p),
    "skew commutativity": lambda p=M, q=M: (mixed(THIRD, p, q), mixed(1 - THIRD, q, p)),
    "skew associativity": lambda p=M, q=M, r=M: (
        mixed(0.5, mixed(0.5, p, q), r),
        mixed(0.25, p, mixed(THIRD, q, r)),
    ),
    "let distributes on the right": lambda m=M, f=K, g=K: (
        let(m, lambda x: mixed(THIRD, f(x), g(x))),
        mixed(THIRD, let(m, f), let(m, g)),
    ),
    "uniform is weighted": lambda x=INT, y=INT: (uniform([x, y, x]), weighted([(y, 1), (x, 2)])),
    "two dice": lambda: (
        both(uniform(range(6)), uniform(range(6)), lambda a, b: ret((a + b) % 6)),
        uniform(range(6)),
    ),
}
CONTROL = {
    "control undoes the canonical map": lambda m=M: (control[M](lambda k: k(m)), m),
    "and so at a function type": lambda f=K: (control[K](lambda k: k(f)), f),
    "an unused escape": lambda m=M: (call_cc(INT, lambda _: m), m),
    "an escape aborts": lambda m=M, n=M: (call_cc(INT, lambda out: then(let(m, out)[M], n)), m),
}
DOUBLE_NEGATION = {
    "the canonical map undoes control": lambda f=Fn(Lin(M, Zero), Zero), k=Lin(M, Zero): (
        k(control[M](f)),
        f(k),
    ),
    "and so at a product": lambda f=Fn(Lin(MENU, Zero), Zero), k=Lin(MENU, Zero): (
        k(control[MENU](f)),
        f(k),
    ),
    "call_cc is natural": lambda f=Fn(Fn(INT, Zero), M), g=K: (
        let(call_cc(INT, f), g),
        call_cc(INT, lambda out: let(f(lambda x: let(g(x), out)), g)),
    ),
}
REAL = {
    "say and put commute": lambda x=INT: swapped(say(x), cell.put(x), lambda a, b: ret(0)),
    "catch raise after say": lambda m=M: (
        caught(then(say(1), ret(2)), oops.raise_),
        then(say(1), ret(2)),
    ),
}
HANDLERS = {
    "with_state of put put": lambda x=INT, m=M: (
        with_state(then(cell.put(1), cell.put(x), m), cell, 0),
        with_state(m, cell, x),
    ),
    "with_reader": lambda x=INT: (
        with_reader(both(env.ask, env.ask, lambda a, b: ret(a + b)), env, x),
        ret(2 * x),
    ),
    "collect": lambda x=INT: (collect(for_each([x, 2], log.tell), log), ret((None, [x, 2]))),
    "solutions": lambda x=INT: (
        solutions(let(choose([x, 2]), lambda y: either(ret(y), fail[M]))),
        ret([x, 2]),
    ),
    "provide": lambda m=M: (provide(then(say(1), ask), ask, m), then(say(1), m)),
    "attempt under a state": lambda x=INT: (
        with_state(then(attempt(then(cell.put(x), oops.raise_[M]), oops), ret(0)), cell, 0),
        ret((0, x)),
    ),
    "a handler and a loop": lambda xs=INTS: (
        with_state(for_each(xs, lambda _: ret(0)), cell, 1),
        ret((None, 1)),
    ),
    "two resumptions": lambda k=Fn(INT, INT): (
        handle(
            let(ask, lambda n: ret(k(n))),
            on(ask, lambda resume: both(resume(1), resume(2), lambda a, b: ret(a + b))),
        ),
        ret(k(2) + k(1)),
    ),
}
TENSOR = linear.Tensor(M, M)
SECTION_8 = {
    "⊗ is a tensor": lambda t=TENSOR: (linear.let_tensor(t, linear.tensor), t),
    "linear variables commute": lambda k=K2: tuple(
        linear.llam(M, lambda m: linear.llam(M, lambda n: swapped(m, n, k)[side]))
        for side in (0, 1)
    ),
}

EQUATIONS = [
    *equations(STATE, StateMonad(cell)),
    *equations(STATE | CELLS, StateMonad(other, over=StateMonad(cell, over=ListMonad()))),
    *equations(READER | COMMUTATIVE, ReaderMonad(env)),
    *equations(READER, StateMonad(cell, over=ReaderMonad(env, over=ExceptionMonad()))),
    *equations(WRITER, WriterMonad(log, over=ListMonad())),
    *equations(EXCEPTIONS | HANDLE, ExceptionMonad()),
    *equations(EXCEPTIONS | ROLLBACK | HANDLE, StateMonad(cell, over=ExceptionMonad())),
    *equations(EXCEPTIONS | PERSISTENCE, ExceptionMonad(over=StateMonad(cell, over=ListMonad()))),
    *equations(MONOID, ListMonad()),
    *equations(MONOID | SEMILATTICE | COMMUTATIVE, SetMonad()),
    *equations(SEMILATTICE, StateMonad(cell, over=SetMonad())),
    *equations(CONVEX | COMMUTATIVE, DistMonad()),
    *equations(COMMUTATIVE, IdentityMonad()),
    *equations(CONTROL | DOUBLE_NEGATION, ContMonad()),
    *equations(CONTROL | DOUBLE_NEGATION, StateMonad(cell, over=ContMonad())),
    *equations(CONTROL, ReaderMonad(env, over=ExceptionMonad(over=ContMonad()))),
    *equations(REAL | ROLLBACK, StateMonad(cell, over=IOMonad(say=print))),
    *equations(HANDLERS | SECTION_8),
]
