"""Section 8: the translation keeps types and agrees with Levy's machine."""

import functools
import pickle

import pytest

import pe_dsl as pe
from pe_dsl import cbpv, interpret, run
from pe_dsl.cbpv import (
    INT,
    STR,
    F,
    Fn,
    Product,
    Sum,
    U,
    With,
    force,
    lit,
    ret,
    thunk,
    to,
    translate,
)
from pe_dsl.equality import alpha_equal, provably_equal
from tests.cbpv.machine import outcomes
from tests.cbpv.programs import BASES, MONAD, RESULT, Generator, build, build_type, dismantle

engines = pytest.mark.parametrize("engine", [run, interpret])


def expected_type(ty):
    """The paper's translation, with Figures 2 and 5 spelled out."""
    if isinstance(ty, str):
        return pe.Base(BASES[ty].cls)

    def plus(a, b):
        return pe.Forall(lambda X: pe.Fn(pe.Fn(a, X), pe.Fn(b, X), X))

    match ty[0], *map(expected_type, ty[1:]):
        case "U", b:
            return b
        case "F", a:
            return pe.Bang(a)
        case "→", a, b:
            return pe.Fn(a, b)
        case "+", a, b:
            return plus(a, b)
        case "×", a, b:
            return pe.Forall(lambda X: pe.Fn(pe.Fn(a, b, X), X))
        case "&", a, b:
            return pe.CForall(lambda X: pe.Fn(plus(pe.Lin(a, X), pe.Lin(b, X)), X))


@functools.cache
def configurations():
    """Computations of many types, each with a stack down to F Int, in both syntaxes."""
    found = []
    for seed in range(60):
        generator = Generator(seed)
        ty = generator.computation_type()
        computation, frames = generator.computation({}, ty, 3), generator.stack({}, ty, RESULT, 2)
        stack = cbpv.stack(
            build_type(ty), lambda hole: build(dismantle(("var", "hole"), frames), {"hole": hole})
        )
        found.append((ty, computation, frames, build(computation, {}), stack))
    return found


def formers(phrase):
    if not isinstance(phrase, tuple) or not phrase:
        return set()
    return {phrase[0]}.union(*map(formers, phrase[1:]))


def test_generated_programs_use_every_rule_and_have_effects_to_compare():
    rules = "var lit compute thunk pair inl inr ret to force lam app let split case if both fst snd"
    used = set().union(*[formers(computation) for _, computation, *_ in configurations()])
    assert used >= {*rules.split(), "fix", "or", "fail", "print", "put", "get"}
    assert {frame[0] for c in configurations() for frame in c[2]} == {"to", "push", "fst", "snd"}
    results = [outcomes(computation, frames) for _, computation, frames, *_ in configurations()]
    assert sum(len(result) > 1 for result in results) >= 15
    assert sum(any(len(log) > 1 for _, log in result) for result in results) >= 15


def test_translation_keeps_types():
    for ty, _, _, computation, _ in configurations():
        assert computation.type == build_type(ty)
        assert translate(computation).type == translate(computation.type) == expected_type(ty)
        assert translate(computation.type).is_computation


def test_stacks_translate_to_linear_functions():
    for ty, *_, stack in configurations():
        assert (stack.domain, stack.codomain) == (build_type(ty), F(INT))
        assert translate(stack).type == pe.Lin(expected_type(ty), pe.Bang(pe.INT))


@engines
def test_translation_agrees_with_the_stack_machine(engine):
    for _, computation, frames, built, stack in configurations():
        assert engine(translate(stack(built)), MONAD)(0) == outcomes(computation, frames), built


def test_u_is_ignored():
    computation = ret(lit(1))
    assert translate(U(F(INT))) == translate(F(INT))
    assert translate(force(thunk(computation))) is translate(computation)


def test_translation_validates_levys_equations():
    def same(left, right, *tys):
        def closed(side, given=()):
            if len(given) == len(tys):
                return side(*given)
            return cbpv.lam(tys[len(given)], lambda x: closed(side, (*given, x)))

        return provably_equal(translate(closed(left)), translate(closed(right)))

    m, f = U(F(INT)), U(Fn(INT, F(INT)))
    assert same(lambda t: to(force(t), ret), force, m)
    assert same(lambda x, g: to(ret(x), lambda y: force(g)(y)), lambda x, g: force(g)(x), INT, f)
    assert same(lambda g: cbpv.lam(INT, lambda x: force(g)(x)), force, f)
    assert same(lambda s, t: cbpv.fst(cbpv.both(force(s), force(t))), lambda s, t: force(s), m, m)
    assert same(
        lambda t, g: to(force(t), lambda _: cbpv.lam(INT, lambda y: force(g)(y))),
        lambda t, g: cbpv.lam(INT, lambda y: to(force(t), lambda _: force(g)(y))),
        m,
        f,
    )
    assert not same(lambda t: to(force(t), lambda _: force(t)), force, m)


def test_the_empty_stack_is_the_identity():
    identity = pe.llam(pe.Bang(pe.INT), lambda m: m)
    assert alpha_equal(translate(cbpv.stack(F(INT), lambda hole: hole)), identity)


@engines
def test_a_stack_may_go_on_as_another(engine):
    first = cbpv.stack(With(Fn(INT, F(INT)), F(STR)), lambda hole: cbpv.fst(hole))
    joined = cbpv.stack(first.domain, lambda hole: first(hole)(lit(7)))
    assert engine(translate(joined(cbpv.both(cbpv.lam(INT, ret), ret(lit("a")))))) == 7


@engines
def test_a_thunk_does_nothing_until_it_is_forced(engine):
    broken = ret(cbpv.compute(lambda: 1 // 0, returns=INT))
    assert engine(translate(cbpv.let(thunk(broken), lambda _: ret(lit(1))))) == 1
    assert engine(translate(cbpv.snd(cbpv.both(broken, ret(lit(1)))))) == 1
    with pytest.raises(ZeroDivisionError):
        engine(translate(cbpv.let(thunk(broken), force)))


def test_types_are_equal_by_form_and_not_by_translation():
    assert {Sum(INT, U(F(STR))): "found"}[Sum(INT, U(F(STR)))] == "found"
    assert U(F(INT)) != F(INT)
    assert Sum(INT, STR) != Product(INT, STR)
    assert cbpv.BOOL != INT != pe.INT


def test_a_type_is_immutable():
    with pytest.raises(AttributeError, match="immutable"):
        INT.cls = str


def test_a_program_pickles_with_its_translation():
    program = to(ret(cbpv.pair(lit(1), lit("a"))), lambda p: cbpv.split(p, lambda x, _: ret(x)))
    copy = pickle.loads(pickle.dumps(program))
    assert (repr(copy), copy.type) == (repr(program), program.type)
    assert alpha_equal(translate(copy), translate(program))


def test_shared_and_deep_phrases_cost_their_graph():
    def doubled():
        value = lit(1)
        for _ in range(60):
            value = cbpv.pair(value, value)
        return value

    assert doubled().type == doubled().type
    assert repr(doubled()).endswith("…")
    chain = ret(lit(1))
    for _ in range(1100):
        chain = to(chain, ret)
    assert repr(chain).startswith("(" * 1099 + "return 1 to ")
    assert translate(chain).type == pe.Bang(pe.INT)
