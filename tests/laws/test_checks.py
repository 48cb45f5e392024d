import asyncio
import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis import settings
from hypothesis import strategies as st

from pe_dsl import (
    BOOL,
    INT,
    STR,
    Bang,
    Base,
    Fn,
    ModelError,
    PETypeError,
    SeqOf,
    TupleOf,
    let,
    operation,
    ret,
    run,
)
from pe_dsl.algebras import FreeAlgebra, Semilattice
from pe_dsl.effects import Error, Reader, State, choose, fail, or_, weighted
from pe_dsl.laws import (
    InconclusiveError,
    LawViolation,
    check_algebra,
    check_algebraic,
    check_commutative,
    check_homomorphism,
    check_linear,
    check_monad,
    check_natural,
    observe,
)
from pe_dsl.monads import (
    AsyncMonad,
    DistMonad,
    Done,
    ExceptionMonad,
    FreeMonad,
    IOMonad,
    ListMonad,
    Ok,
    SetMonad,
    StateMonad,
    WriterMonad,
)
from tests.laws.gallery import (
    CHOICE,
    UNLAWFUL,
    Backwards,
    Lazy,
    Lists,
    Logs,
    Stateful,
    cell,
    diary,
    from_states,
    get,
    put,
    tell,
)
from tests.laws.quick import FEW, UNSHRUNK

oops = Error("oops")
highest = Semilattice(max, bottom=0)


def refutation(check, *arguments, **options):
    with pytest.raises(LawViolation) as raised:
        check(*arguments, **options)
    return str(raised.value)


def test_a_counterexample_is_minimal_and_shows_programs_and_both_sides():
    assert refutation(check_monad, Logs(lambda a, b: b), [tell], seed=3) == (
        "right identity fails for Logs\n"
        "    bind(m, unit) == m\n"
        "  fails for\n"
        "    m = tell(1)\n"
        "  left side:  (None, 0)\n"
        "  right side: (None, 1)\n"
        "  Repeat this run with `seed=3`."
    )


def test_the_values_of_a_users_strategy_are_shrunk():
    lists = st.lists(st.integers(0, 99), min_size=2, max_size=3)
    assert "m = [0, 1]\n" in refutation(check_monad, Backwards(), computations=lists, seed=0)


def test_a_computation_that_is_a_function_is_shown_by_its_observation():
    class Forgets(Stateful):
        def bind(self, m, f):
            return lambda s: f(m(s)[0])(s)

    text = refutation(check_monad, Forgets(), computations=[lambda s: (0, 9)], observe=from_states)
    assert "m = a computation observed as [(0, 9), (0, 9)]" in text


def test_a_seed_fixes_the_run_even_under_a_derandomised_profile():
    check, _ = UNLAWFUL["fair interleaving"]
    first, again, other = (
        refutation(check, settings=UNSHRUNK, seed=seed).rpartition("Repeat")[0]
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_an_unseeded_run_reports_the_seed_that_repeats_it():
    check, _ = UNLAWFUL["fair interleaving"]
    text = refutation(check, settings=settings(UNSHRUNK, derandomize=False))
    seed = int(text.rpartition("seed=")[2].strip("`."))
    assert refutation(check, settings=UNSHRUNK, seed=seed) == text


def test_max_examples_is_honoured():
    assert check_monad(Lists(), CHOICE, settings=settings(max_examples=7)).examples == 7


@pytest.mark.parametrize(
    ("message", "check"),
    [
        ("Give `observe=`", lambda: check_monad(Stateful(), [get, put])),
        ("Give `observe=`", lambda: check_monad(Lazy(), CHOICE)),
        ("Give `observe=`", lambda: check_monad(StateMonad(State(Fn(INT, INT))), [ret(1)])),
        ('operation\\("choose"', lambda: check_monad(Lists())),
        ("no effect of Lists", lambda: check_monad(Lists(), [])),
        ("`computations` is empty", lambda: check_monad(Lists(), computations=[])),
        ("No example", lambda: check_monad(Lists(), CHOICE, settings=settings(phases=[]))),
        ("no element of", lambda: check_algebra(highest, SetMonad())),
        ("real effect", lambda: check_monad(IOMonad(tell=print), [tell])),
        (
            "gives None every time",
            lambda: check_monad(
                Logs(max), [tell], observe=lambda _: None, settings=settings(max_examples=10)
            ),
        ),
    ],
)
def test_a_check_that_cannot_tell_says_so_and_does_not_pass(message, check):
    with pytest.raises(InconclusiveError, match=message):
        check()


def test_a_python_error_in_the_monad_is_no_verdict_and_names_its_inputs():
    with pytest.raises(ZeroDivisionError) as raised:
        check_monad(Logs(lambda a, b: a / b), [tell])
    assert "while testing" in raised.value.__notes__[0]


@pytest.mark.parametrize(
    ("error", "message", "check"),
    [
        (ModelError, "got the class", lambda: check_monad(Lists, CHOICE)),
        (ModelError, "no meaning to `tell`", lambda: check_monad(Lists(), [tell])),
        (ModelError, "an algebra", lambda: check_algebra(max, SetMonad(), [1])),
        (PETypeError, "must be a term", lambda: check_monad(Lists(), ["choose"])),
        (PETypeError, "computation of data", lambda: check_monad(Lists(), [ret(ret(1))])),
        (PETypeError, "`observe` must be", lambda: check_monad(ListMonad(), observe=3)),
        (PETypeError, "strategy or a list", lambda: check_monad(Lists(), computations=3)),
        (PETypeError, "Hypothesis settings", lambda: check_monad(ListMonad(), settings=10)),
        (PETypeError, "`seed` must be", lambda: check_monad(ListMonad(), seed="a")),
        (PETypeError, "got None", lambda: check_homomorphism(None, highest, highest, SetMonad())),
        (PETypeError, "term or a Python function", lambda: check_natural(3, ListMonad())),
        (PETypeError, "operation on computations", lambda: check_algebraic(tell, Logs(max))),
        (PETypeError, "on computations", lambda: check_algebraic(ret(1), ListMonad())),
    ],
)
def test_bad_arguments_are_refused_by_name(error, message, check):
    with pytest.raises(error, match=message):
        check()


@pytest.mark.parametrize("monad", [ListMonad(), ExceptionMonad(), StateMonad(cell), FreeMonad()])
def test_a_monad_in_which_order_shows_is_not_commutative(monad):
    assert "commutativity fails" in refutation(check_commutative, monad, settings=UNSHRUNK)


def test_only_a_monotone_map_is_a_homomorphism_of_max():
    def check(function, **options):
        return check_homomorphism(function, highest, highest, SetMonad(), range(5), **options)

    assert check(lambda n: 2 * n, settings=FEW).laws == ("the homomorphism law",)
    assert "h(source.extend(m, f))" in refutation(check, lambda n: n % 3)
    assert "m = fail" in refutation(check, lambda n: n + 1)


def test_forgetting_order_is_a_homomorphism_and_taking_the_first_is_not():
    lists, sets = FreeAlgebra(ListMonad()), Semilattice(frozenset.union, frozenset())
    assert check_homomorphism(frozenset, lists, sets, ListMonad(), settings=FEW).examples
    refutation(check_homomorphism, lambda xs: xs[:1], lists, lists, ListMonad(), settings=UNSHRUNK)


def test_choice_is_algebraic_and_catch_is_only_natural():
    assert check_algebraic(or_, ListMonad(), settings=FEW).laws == ("algebraicity",)
    assert check_natural(oops._catch, ExceptionMonad(), settings=FEW).laws == ("naturality",)
    text = refutation(check_algebraic, oops._catch, ExceptionMonad(), settings=UNSHRUNK)
    assert "bind(op(m1, m2), k) == op(bind(m1, k), bind(m2, k))" in text


def test_a_scoped_operation_that_looks_at_results_is_not_natural():
    assert "naturality" in refutation(check_natural, sorted, ListMonad(), settings=UNSHRUNK)


def test_theorem_7_2_handle_is_linear_only_where_nothing_lies_beneath():
    assert check_linear(oops.handle, ExceptionMonad(), settings=FEW).laws == ("linearity",)
    for beneath in WriterMonad(diary), StateMonad(cell):
        refutation(check_linear, oops._catch, ExceptionMonad(over=beneath), settings=UNSHRUNK)


def test_a_tree_is_observed_by_unfolding_it():
    free, width = FreeMonad(), Reader(BOOL)
    programs = {
        "choose((1, 2)) {1: Done(value=1), 2: Done(value=2)}": choose([1, 2]),
        "fail()": fail[Bang(INT)],
        "put(3); Done(value=None)": cell.put(3),
        "local(True, ask() {False: Done(value=Done(value=False)), "
        "True: Done(value=Done(value=True))})": width.local(True, width.ask),
        "catch(raise_(None), {None: Done(value=Done(value=1))})": oops.catch(
            oops.raise_, lambda _: ret(1)
        ),
        "weighted(((7, Fraction(1, 1)),)) {7: Done(value=7)}": weighted({7: 1}),
    }
    for text, program in programs.items():
        assert repr(observe(run(program, free), free, operations=[program])) == text


def test_a_wide_tree_is_cut_off():
    free, program = FreeMonad(), choose(range(1000))
    outcomes = [rest for _, rest in observe(run(program, free), free).then.pairs]
    assert (outcomes[0], outcomes[-1]) == (Done(0), ...)


def test_states_of_any_data_type_are_sampled():
    state = State(TupleOf(SeqOf(STR), Base(Fraction)))
    monad = StateMonad(state, over=DistMonad())
    assert len(observe(run(state.get, monad), monad).pairs) == 3


def test_what_cannot_be_observed_asks_for_more():
    with pytest.raises(InconclusiveError, match="type of `get`"):
        observe(run(get, FreeMonad()), FreeMonad())
    monad = StateMonad(State(Base(complex)))
    with pytest.raises(InconclusiveError, match="sample values"):
        observe(monad.unit(1), monad)
    pause, world = operation("pause", INT, returns=Base(object)), AsyncMonad(pause=asyncio.sleep)
    with pytest.raises(InconclusiveError, match="waits"):
        observe(run(pause(0), world), world)
    assert observe(run(let(ret(1), ret), world), world) == Ok(1)


def test_without_hypothesis_each_module_says_what_to_install():
    program = """
import sys
sys.modules["hypothesis"] = None
for name in "strategies", "laws", "parametricity":
    try:
        __import__("pe_dsl." + name)
    except ImportError as error:
        print(error)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.count("pip install hypothesis") == 3
