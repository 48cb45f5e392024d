"""Equations that look like laws, and are not."""

# ruff: noqa: B008

from pe_dsl import (
    BOOL,
    FLOAT,
    INT,
    STR,
    UNIT,
    Bang,
    Base,
    CForall,
    Fn,
    Forall,
    SeqOf,
    TupleOf,
    fix,
    fold,
    for_each,
    if_,
    lam,
    let,
    lit,
    map_,
    prim,
    ret,
)
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._kernel.constants import INTRINSIC, TRY, Operation
from pe_dsl._kernel.types import ANY
from pe_dsl.effects import bracket, choose, control, diverge, fail, uniform
from pe_dsl.encodings import computation as c
from pe_dsl.encodings import value as v
from pe_dsl.encodings.data import Boolean, iterate, nil, tail
from pe_dsl.handlers import attempt, collect, handle, on, solutions
from pe_dsl.monads import (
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
from tests.effects.checks import then
from tests.equality.equations import effects as e
from tests.equality.equations import recursive as r
from tests.equality.equations.catalogue import M, equations
from tests.equality.equations.effects import K2, K, caught, cell, either, env, log, oops, say
from tests.equality.equations.free import AMONG, FILTER, SHUFFLE
from tests.equality.equations.recursive import INTS, F, L, P, S

python = performing(Operation("fragment", 1, declaration=INTRINSIC), [INT], INT)
SIZE = prim(len, Base(list), returns=INT)
RAISE = oops.raise_[M]


def tried(m):
    return performing(TRY, [M], TupleOf(ANY, INT))(m)


def counting(m):
    """How many times `m` writes the cell."""
    clause = on(cell.put, lambda _, resume: let(resume(None), lambda n: ret(n + 1)))
    return handle(m, clause, on_return=lambda _: ret(0))


def among(laws, *names):
    return {name: laws[name] for name in names}


TWICE, ONCE = then(cell.put(1), cell.put(2)), cell.put(2)

IN_EVERY_MONAD = {
    "a plain map commutes with case°": lambda s=c.Sum(M, M), h=Fn(M, M): (
        h(c.case(s, lambda a: a, lambda b: b)),
        c.case(s, lambda a: let(a, lambda x: h(ret(x))), lambda b: let(b, lambda x: h(ret(x)))),
    ),
    "a plain map commutes with let": lambda m=M, h=Fn(M, M): (h(m), let(m, lambda x: h(ret(x)))),
    "0° is empty": lambda z=c.Zero: (ret(1), ret(2)),
    "!0 is empty": lambda z=Bang(v.Zero), w=Bang(v.Zero): (z, w),
    "a sequence of nothing is empty of cases": lambda zs=SeqOf(v.Zero): (lit(1), lit(2)),
    "the only X̲ → X̲": lambda t=CForall(lambda X: Fn(X, X)), m=M: (t[M](m), m),
    "X → X → X is the first": lambda t=Forall(lambda X: Fn(X, X, X)): (t[INT](1, 2), lit(1)),
    "X → !X is ret": lambda t=Forall(lambda X: Fn(X, Bang(X))): (t[INT](1), ret(1)),
    "a rearrangement is the identity": lambda t=SHUFFLE, xs=INTS: (t[INT](xs), xs),
    "a rearrangement commutes with filter": lambda t=SHUFFLE, xs=INTS, p=P: (
        t[INT](r.filter_(xs, p)),
        r.filter_(t[INT](xs), p),
    ),
    "filter ignores its test": lambda t=FILTER, f=F, p=P, xs=INTS: (
        t[INT](p, map_(xs, f)),
        map_(t[INT](p, xs), f),
    ),
    "a monomorphic map is natural": lambda t=Fn(INTS, INTS), f=F, xs=INTS: (
        t(map_(xs, f)),
        map_(t(xs), f),
    ),
    "a plain map and many branches": lambda t=AMONG, h=Fn(M, M), ms=SeqOf(M): (
        h(t[M](ms)),
        t[M](map_(ms, h)),
    ),
    "append commutes": lambda xs=INTS, ys=INTS: (xs + ys, ys + xs),
    "a fold ignores order": lambda xs=INTS, f=Fn(INT, INT, INT): (
        fold(xs, 0, f),
        fold(xs[::-1], 0, f),
    ),
    "only the step holds": lambda xs=INTS: (fold(xs, 1, lambda t, x: t + x), r.total(xs)),
    "only the base holds": lambda xs=L: (r.append(xs, xs), xs),
    "every list is empty": lambda xs=L: (xs, nil(INT)),
    "two loops fuse": lambda xs=INTS, f=K, g=K: (
        then(for_each(xs, f), for_each(xs, g)),
        for_each(xs, lambda x: then(f(x), g(x))),
    ),
    "induction on μ° without linearity": lambda t=c.Mu(lambda X: M), h=Fn(c.Mu(lambda X: M), M): (
        h(t),
        let(c.unroll(t), lambda x: h(c.roll(ret(x), t.type))),
    ),
    "a stream is its tail": lambda s=S: (tail(s), s),
    "iterate ignores its start": lambda x=INT, f=F: (iterate(f(x), f), iterate(x, f)),
    "counters that part late": lambda: (
        r.counter(lit(0), lambda n: n + 1, lambda n: n),
        r.counter(lit(0), lambda n: n + 1, lambda n: if_(n == 40, 0, n)),
    ),
    "floats associate": lambda x=FLOAT, y=FLOAT, z=FLOAT: ((x + y) + z, x + (y + z)),
    "a float is itself": lambda x=FLOAT: (x == x, lit(True)),
    "the zeros are one": lambda: (lit(0.0) * -1.0, lit(0.0)),
    "division cancels": lambda x=INT: (x // 2 * 2, x),
    "an error is a number": lambda: (lit(1) // 0 * 0, lit(0)),
    "less is at most": lambda x=INT, y=INT: (x < y, x <= y),
    "strings commute": lambda s=STR, t=STR: (s + t, t + s),
    "a real effect leaves attempt": lambda: (
        attempt(say(1), oops),
        then(say(1), attempt(ret(None), oops)),
    ),
    "an unknown leaves its handler": lambda m=M: (solutions(m), let(m, lambda x: ret([x]))),
    "a clean-up is skipped": lambda: (
        handle(bracket(ret(1), lambda _: e.ask, say), on(e.ask, lambda _: ret(0))),
        ret(0),
    ),
    "Python leaves handle": lambda f=Fn(Boolean, M): (
        oops.handle[INT](let(python(1), lambda _: f)),
        then(python(1), oops.handle[INT](f)),
    ),
    "every fixed point is the least": lambda f=Fn(M, M): (fix(M, f), diverge[M]),
    **among(e.STATE, "put put", "an unused get"),
    **among(e.MONOID, "or is associative", "choose is or"),
    **among(e.EXCEPTIONS, "catch ret"),
    **among(e.CONTROL, "control undoes the canonical map"),
    **e.COMMUTATIVE,
}


WITH_FIX = {
    "a loop is dropped": lambda: (then(diverge[M], ret(1)), ret(1)),
    "a loop meets a zero": lambda: (then(diverge[M], fail[M]), fail[M]),
    "a loop commutes": lambda k=K2: e.swapped(fix(M, lambda m: then(m, m)), fail[M], k),
    "a loop is passed in": lambda h=Fn(M, Fn(M, M), M): (
        h(diverge[M], lambda m: then(m, fail[M])),
        h(diverge[M], lambda m: fail[M]),
    ),
}
WITH_PYTHON = {
    "Python is dropped": lambda: (then(python(1), fail[M]), fail[M]),
    "Python commutes": lambda k=K2: e.swapped(python(1), python(2), k),
    "Python commutes with an unknown": lambda m=M, k=K2: e.swapped(python(1), m, k),
    "Python is copied": lambda: (either(python(1), python(1)), python(1)),
    "Python's branches swap": lambda m=M: (
        either(then(m, python(1)), python(2)),
        either(python(2), then(m, python(1))),
    ),
    "a read crosses Python": lambda xs=Base(list): (
        let(ret(SIZE(xs)), lambda n: then(python(1), ret(n))),
        then(python(1), ret(SIZE(xs))),
    ),
    "a choice crosses Python": lambda xs=INTS, k=K2: e.swapped(choose(xs), python(1), k),
}
ACROSS_PYTHON = {
    "put crosses Python": lambda: (
        then(cell.put(1), python(0), cell.put(2)),
        then(python(0), cell.put(2)),
    ),
    "get crosses Python": lambda k=K2: e.swapped(cell.get, python(0), k),
    "ask crosses Python": lambda k=K2: e.swapped(env.ask, python(0), k),
    "tell crosses Python": lambda: e.swapped(log.tell(1), python(0), lambda a, b: ret(b)),
    "try sees no put": lambda: (tried(then(cell.put(1), RAISE)), tried(RAISE)),
}
UNDER_A_HANDLER = {
    "put put": lambda: (counting(TWICE), counting(ONCE)),
    "put put, after an unknown": lambda m=M: (counting(then(m, TWICE)), counting(then(m, ONCE))),
    "put put, passed on": lambda h=Fn(Bang(UNIT), Fn(Bang(UNIT), M), M): (
        h(TWICE, counting),
        h(ONCE, counting),
    ),
    "put put, recursively": lambda b=BOOL: tuple(
        fix(Fn(Bang(UNIT), M), lambda go: lam(Bang(UNIT), lambda m: if_(b, counting(m), go(m))))(it)
        for it in (TWICE, ONCE)
    ),
    "or is idempotent": lambda: (solutions(either(ret(1), ret(1))), solutions(ret(1))),
    "tell before a failure": lambda: (
        collect(solutions(then(log.tell(1), fail[M])), log),
        collect(solutions(fail[M]), log),
    ),
}
STATE = {
    "put crosses an unknown": lambda m=M: (then(cell.put(1), m, cell.put(2)), then(m, cell.put(2))),
    "get crosses an unknown": lambda m=M, k=K2: e.swapped(cell.get, m, k),
    "an unknown is copied": lambda m=M: (then(m, m), m),
    **e.COMMUTATIVE,
}
DIST = {
    "weights are ignored": lambda p=M, q=M: (e.mixed(e.THIRD, p, q), e.mixed(e.THIRD, q, p)),
    "an unknown is dropped": lambda m=M: (then(m, ret(1)), ret(1)),
    "a sample is shared": lambda m=M, k=K2: (e.both(m, m, k), let(m, lambda x: k(x, x))),
    "uniform is a set": lambda: (uniform([1, 1, 2]), uniform([1, 2])),
}
CATCH = {
    "catch is algebraic": lambda p=M, q=M, k=K: (
        let(caught(p, q), k),
        caught(let(p, k), let(q, k)),
    ),
    "catch catches nothing": lambda p=M, q=M: (caught(p, q), p),
    "a release is only for a result": lambda m=M: (
        bracket(ret(0), lambda _: m, log.tell),
        let(m, lambda x: then(log.tell(0), ret(x))),
    ),
    "a log is lost after an error": lambda m=M: (then(log.tell(1), m, fail[M]), then(m, fail[M])),
}

EQUATIONS = [
    *equations(IN_EVERY_MONAD),
    *equations(WITH_FIX | WITH_PYTHON, SetMonad()),
    *equations(WITH_FIX, ListMonad()),
    *equations(
        among(WITH_FIX, "a loop is dropped") | among(DIST, "an unknown is dropped"), IdentityMonad()
    ),
    *equations(
        ACROSS_PYTHON,
        ReaderMonad(env, over=StateMonad(cell, over=WriterMonad(log, over=ExceptionMonad()))),
    ),
    *equations(UNDER_A_HANDLER, StateMonad(cell, over=WriterMonad(log, over=SetMonad()))),
    *equations(STATE, StateMonad(cell, over=SetMonad())),
    *equations(DIST, DistMonad()),
    *equations(e.COMMUTATIVE, WriterMonad(log)),
    *equations(e.COMMUTATIVE, ExceptionMonad()),
    *equations(e.COMMUTATIVE | e.SEMILATTICE, ListMonad()),
    *equations(among(e.STATE, "put put") | among(e.MONOID, "fail is a unit"), FreeMonad()),
    *equations(
        CATCH | e.ROLLBACK,
        ExceptionMonad(over=StateMonad(cell, over=WriterMonad(log, over=ListMonad()))),
    ),
    *equations(among(e.PERSISTENCE, "put leaves catch"), StateMonad(cell, over=ExceptionMonad())),
    *equations(
        {"say never raises": lambda m=M: (caught(then(say(1), ret(2)), m), then(say(1), ret(2)))},
        IOMonad(say=print),
    ),
    *equations(e.DOUBLE_NEGATION, ReaderMonad(env, over=ContMonad())),
    *equations(
        {
            "local ends before a jump": lambda: (
                control[M](lambda k: env.local(5, k(env.ask)[M])[c.Zero](lambda _: k(ret(0)))),
                env.ask,
            )
        },
        ReaderMonad(env, over=ContMonad()),
    ),
]
