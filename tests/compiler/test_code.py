"""What the generated code does and does not do, for programs under no monad in particular."""

import gc
import weakref
from fractions import Fraction

import pytest

from pe_dsl import (
    BOOL,
    INT,
    STR,
    UNIT,
    Bang,
    Base,
    BudgetError,
    CForall,
    CLam,
    Fn,
    Lam,
    ModelError,
    PETypeError,
    TupleOf,
    do,
    fix,
    fold,
    for_each,
    generated_source,
    if_,
    interpret,
    lam,
    length,
    let,
    lit,
    map_,
    operation,
    prim,
    range_,
    rec,
    ret,
    run,
    when,
)
from pe_dsl._compiler.evaluation import evaluator
from pe_dsl.effects import State, choose, fail
from pe_dsl.encodings import value
from pe_dsl.monads import (
    ExceptionMonad,
    IOMonad,
    ListMonad,
    Ok,
    StateMonad,
    WriterMonad,
)
from tests.compiler import deep
from tests.compiler.models import Logging, bad, cell, log, oops, say


@pytest.fixture
def calls():
    return []


@pytest.fixture
def counted(calls):
    return prim(lambda n: calls.append(n) or n + 1, INT, returns=INT)


def test_a_state_loop_is_a_python_loop_with_no_call_in_it():
    source = generated_source(deep.tail_calls(cell.put(1)), StateMonad(cell))
    loop = source[source.index("while True") :]
    assert "bind" not in source
    assert not any(f"f{n}(" in loop for n in range(10))


def test_a_loop_through_clam_and_church_pairs_is_one_too():
    @rec(value.Product(INT, INT), returns=INT)
    def loop(self, p):
        n, total = value.fst(p), value.snd(p)
        again = CLam(lambda X: lam(X, lambda m: m))[Bang(INT)](self(value.pair(n - 1, total + n)))
        return if_(n == 0, ret(total), again)

    assert run(loop(value.pair(4, 0))) == 10
    assert "k0" not in generated_source(loop(value.pair(4, 0)))


def test_users_names_and_values_never_become_source():
    hostile = "'); raise SystemExit  # {0} \n"
    name = operation("import_os", STR, returns=UNIT)
    term = lam(STR, lambda secret: name(secret + hostile))
    seen = []
    run(term, IOMonad(import_os=seen.append))("a")()
    source = generated_source(term, IOMonad(import_os=print))
    assert seen == ["a" + hostile]
    assert not any(word in source for word in ("SystemExit", "secret", "import_os"))


def test_literals_that_python_finds_equal_stay_apart():
    literals = (1, True, 1.0, -1, -2, 0.0, -0.0, 2**70, -(2**70), Fraction(1))
    term = lam(BOOL, lambda b: tuple(if_(b, x, x) for x in literals))
    assert repr(run(term)(True)) == repr(literals)


def test_a_negative_literal_binds_as_one_operand():
    assert run(lam(INT, lambda n: (lit(-2) ** 2, n - -1, -lit(-3))))(0) == (4, 1, 3)


def test_a_second_run_compiles_nothing(monkeypatch):
    term = let(cell.get, lambda n: ret(n + 1))
    assert run(term, StateMonad(cell))(1) == (2, 1)
    monkeypatch.delattr("pe_dsl._compiler.linking.cache.compile_term")
    assert run(term, StateMonad(cell))(5) == (6, 5)


def test_code_is_shared_between_monads_but_their_methods_are_not():
    first, second = [], []
    term = say(1)
    starts = [run(term, IOMonad(say=seen.append)) for seen in (first, second)]
    starts[0](), starts[0](), starts[1]()
    assert (first, second) == ([1, 1], [1])


def test_a_compiled_term_is_freed_when_it_is_dropped():
    term = lam(INT, lambda n: for_each(range_(n), cell.put))
    function, watched = run(term, StateMonad(cell)), weakref.ref(term)
    del term
    gc.collect()
    assert watched() is None
    assert function(3)(0) == (None, 2)


def test_chained_prims_are_called_once_each(counted, calls):
    assert run(counted(counted(counted(0)))) == 3
    assert calls == [0, 1, 2]


def test_a_prim_that_a_branch_or_an_effect_skips_is_not_called(counted, calls):
    @do(INT)
    def skipping(n):
        x = counted(n)
        yield from when(n > 0, oops.raise_)
        return if_(n < 0, x + x, if_(n < -1, x, 0))

    function = run(skipping, ExceptionMonad())
    function(1), function(0)
    assert calls == []
    assert function(-5) == Ok(-8)
    assert calls == [-5]


def test_a_prim_that_does_not_depend_on_a_loop_is_called_at_most_once(counted, calls):
    function = run(lam(INT, lambda n: map_(range_(n), lambda i: i + counted(n))))
    assert (function(0), function(3)) == ((), (4, 5, 6))
    assert calls == [3]


def test_a_pair_written_by_hand_stays_lazy(counted, calls):
    lazy = Lam(lambda X: lam(Fn(INT, INT, X), lambda k: k(counted(1), 2)))

    @rec(INT, lazy.type, returns=INT)
    def carry(self, n, p):
        return if_(n < 0, ret(value.fst(p)), if_(n == 0, ret(0), self(n - 1, p)))

    function = run(lam(INT, lambda n: carry(n, lazy)))
    assert (function(3), calls) == (0, [])
    assert (function(-1), calls) == (2, [1])


def test_a_term_that_is_a_vast_tree_runs_at_once(counted, calls):
    def doubling(n):
        total, chosen, m, both = n, n, ret(n), n
        for i in range(50):
            total = total + total
            chosen = if_(n > i, counted(chosen), chosen) + if_(n > i + 1, 0 * chosen, 0)
            m = if_(n > i, m, m)
            both = lit((both, both))
        for _ in range(50):
            both = both[0]
        return let(m, lambda x: ret((total, chosen, x, both)))

    assert run(lam(INT, doubling))(60) == (60 * 2**50, 110, 60, 60)
    assert len(calls) < 5000


def test_a_polymorphic_value_that_is_a_vast_tree_compiles_at_once():
    f = Lam(lambda X: lam(BOOL, lambda b: lam(X, lambda x: x)))
    for _ in range(40):
        f = Lam(lambda X: lam(BOOL, lambda b: if_(b, f[X](b), f[X](b))))
    assert run(f[INT])(True, 5) == 5


def test_a_computation_that_would_not_end_is_not_unfolded_by_the_compiler():
    twice = lam(Fn(INT, INT), lambda f: lam(INT, lambda x: f(f(x))))
    f = lam(INT, lambda x: x + 1)
    for _ in range(60):
        f = twice(f)
    assert run(lam(BOOL, lambda go: if_(go, f(0), -1)))(False) == -1


@pytest.mark.parametrize("monad", [ExceptionMonad(), ExceptionMonad(ListMonad())])
def test_nesting_goes_past_what_python_can_parse(monad):
    def nested(n):
        m, expression = bad.raise_(n)[Bang(INT)], n
        for i in range(250):
            expression = -(expression + 1)
            m = if_(n == -i, ret(0), let(m, lambda x: ret(x + 1)))
            if i % 8 == 0:
                m = let(for_each([1], lambda _: bad.catch(m, lambda e: ret(e))), lambda _: ret(i))
        return let(m, lambda x: ret((x, expression)))

    assert run(lam(INT, nested), monad)(1) in (Ok((249, 1)), [Ok((249, 1))])


def test_a_range_is_not_built_to_be_walked():
    def until_three(i):
        return when(i == 3, bad.raise_(i + length(range_(10**15))))

    term = bad.catch(for_each(range_(10**15), until_three), cell.put)
    assert run(term, StateMonad(cell, ExceptionMonad()))(0) == Ok((None, 10**15 + 3))


def test_a_fold_may_carry_a_tuple_or_a_function():
    swapped = fold(range_(10), (0, 1), lambda p, _: (p[1], p[0] + p[1]))
    composed = fold([1, 2], lam(INT, lambda x: x), lambda f, n: lambda x: f(x) * 10 + n)
    assert run(lit((swapped, composed(0)))) == ((55, 89), 12)


def test_a_tuple_too_wide_to_spread_goes_round_a_loop():
    @rec(INT, TupleOf(*[INT] * 20), returns=INT)
    def rotate(self, n, items):
        first, *rest = items
        return if_(n == 0, ret(first), self(n - 1, (*rest, first)))

    assert run(rotate(23, tuple(range(20)))) == 3


@pytest.mark.parametrize("monad", [None, ListMonad(), Logging()])
def test_both_engines_count_steps_alike(monad):
    term = deep.non_tail_calls(ret(None))(10)
    assert run(term, monad, steps=11) == interpret(term, monad, steps=11)
    for engine in run, interpret:
        with pytest.raises(BudgetError):
            engine(term, monad, steps=10)


def test_a_catch_takes_back_the_entries_of_a_log_above_it():
    body = let(log.tell(2), lambda _: oops.raise_[Bang(UNIT)])
    term = let(log.tell(1), lambda _: oops.catch(body, lambda _: log.tell(3)))
    assert run(term, WriterMonad(log, ExceptionMonad())) == Ok((None, (1, 3)))
    assert run(term, ExceptionMonad(WriterMonad(log))) == (Ok(None), (1, 2, 3))


def test_a_state_may_hold_a_computation():
    later = State(Bang(UNIT))

    @do
    def postpone():
        before = yield from later.get
        yield from later.put(let(before, lambda _: log.tell(2)))
        yield from log.tell(0)
        yield from (yield from later.get)

    monad = StateMonad(later, WriterMonad(log))
    (_, _), entries = run(postpone, monad)(run(log.tell(1), monad))
    assert entries == (0, 1, 2)


def test_a_wrong_first_state_is_named():
    with pytest.raises(PETypeError, match=r"given for State\(Int\) must be of type `Int`"):
        run(cell.get, StateMonad(cell))("zero")


def test_a_forgotten_first_state_is_named():
    with pytest.raises(TypeError, match=r"stateful\(\) missing .* 'state'"):
        run(cell.get, StateMonad(cell))()


def test_a_failure_that_returns_is_reported():
    class Carrying(Logging):
        def fail(self):
            return self.unit(lambda algebra: None)

    with pytest.raises(ModelError, match="`fail` of Carrying gave a result"):
        run(fail[Bang(INT)], Carrying())


def test_a_subclass_of_a_library_monad_is_obeyed():
    class Backwards(ListMonad):
        def choose(self, options):
            return list(options)[::-1]

    assert run(choose([1, 2]), Backwards()) == [2, 1]


def test_max_depth_must_be_a_count():
    with pytest.raises(PETypeError, match="max_depth"):
        run(lit(Fraction(1), Base(Fraction)), max_depth=-1)


@pytest.mark.parametrize("engine", [run, interpret])
def test_python_may_pass_in_a_family_over_algebras(engine):
    def pick(algebra):
        return lambda p, q: algebra.extend([0, 1, 1], lambda i: (p, q)[i])

    def use(either):
        return either[Fn(INT, Bang(INT))](lambda n: ret(n), lambda n: ret(-n))(5)

    assert engine(lam(CForall(lambda X: Fn(X, X, X)), use), ListMonad())(pick) == [5, -5, -5]


def test_a_prim_may_be_given_its_arguments_in_two_places():
    add = prim(lambda a, b: a + b, INT, INT, returns=INT)
    assert run(lam(INT, lambda n: (add(n), add(n + 1)(2))))(1)[0](10) == 11


def test_fix_may_be_given_a_function_that_is_not_known():
    Loop = Fn(INT, Bang(INT))

    def unfold(go, n):
        return [n] if n == 0 else go(n - 1) + [n]  # noqa: RUF005

    tie = lam(Fn(Loop, Loop), lambda f: fix(Loop, f))
    assert run(tie, ListMonad())(unfold, 2) == [0, 1, 2]


def test_a_polymorphic_value_is_kept_once_there_is_no_fuel(monkeypatch):
    monkeypatch.setattr(evaluator, "FUEL_AT_LEAST", 0)
    monkeypatch.setattr(evaluator, "FUEL_PER_NODE", 0)
    twice = Lam(lambda X: lam(Fn(X, X), lambda f: lam(X, lambda x: f(f(x)))))
    term = lit((twice[INT](lambda n: n * 3, 1), twice[STR](lambda s: s + "!", "a")))
    assert run(term) == (9, "a!!")
