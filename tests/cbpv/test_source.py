"""Call-by-value and call-by-name, against evaluators that know nothing of CBPV."""

import functools
import operator
import random

import pytest

from pe_dsl import PETypeError, ScopeError, cbpv, interpret, run
from pe_dsl.cbpv import INT, STR, UNIT, F, U, source, translate
from pe_dsl.cbpv.source import Fn, Pair, by_name, by_value, lam, let, lit, pair, then
from pe_dsl.effects import fail, or_
from pe_dsl.monads import ListMonad, WriterMonad
from tests.cbpv.programs import LOG

engines = pytest.mark.parametrize("engine", [run, interpret])
ONE = lit(1)


def generate(choose, context, ty, depth):
    """An expression of type `ty`, which is "int" or a former and two types."""

    def part(its, inner=context):
        return generate(choose, inner, its, depth - 1)

    name, other = f"x{len(context)}", choose(["int", ("→", "int", "int"), ("×", "int", "int")])
    variables = [("var", x) for x in context if context[x] == ty]
    match choose(["intro", "app", "let", "let", "if", "fst", "snd", "say"]) if depth > 0 else "":
        case "app":
            return ("app", part(("→", other, ty)), part(other))
        case "let":
            return ("let", name, part(other), part(ty, {**context, name: other}))
        case "if":
            return ("if", part("int"), part(ty), part(ty))
        case "fst":
            return ("fst", part(("×", ty, other)))
        case "snd":
            return ("snd", part(("×", other, ty)))
        case "say":
            return ("say", choose("abcdefgh"), part(ty))
        case "" if variables:
            return choose(variables)
    match ty:
        case ("→", domain, codomain):
            return ("lam", name, domain, part(codomain, {**context, name: domain}))
        case ("×", left, right):
            return ("pair", part(left), part(right))
    if depth > 0:
        return ("sub", part(ty), part(ty))
    return ("say", choose("stuvwxyz"), ("lit", choose(range(10))))


def evaluate(expression, variables, log, lazy):
    def now(part, **more):
        return evaluate(part, variables | more, log, lazy)

    def passed(part):
        if lazy:
            return lambda: now(part)
        value = now(part)
        return lambda: value

    match expression:
        case ("var", name):
            return variables[name]()
        case ("lit", value):
            return value
        case ("lam", name, _, body):
            return lambda argument: now(body, **{name: argument})
        case ("app", function, argument):
            return now(function)(passed(argument))
        case ("let", name, bound, body):
            return now(body, **{name: passed(bound)})
        case ("if", number, yes, no):
            return now(yes if now(number) else no)
        case ("pair", left, right):
            return passed(left), passed(right)
        case ("fst" | "snd" as side, product):
            return now(product)[side == "snd"]()
        case ("sub", left, right):
            return now(left) - now(right)
        case ("say", letter, rest):
            log.append(letter)
            return now(rest)


def build_type(ty):
    return INT if ty == "int" else {"→": Fn, "×": Pair}[ty[0]](*map(build_type, ty[1:]))


def say(text):
    return source.perform(LOG.tell, lit(text), returns=UNIT)


def build(expression, variables):
    def part(inner, **more):
        return build(inner, variables | more)

    match expression:
        case ("var", name):
            return variables[name]
        case ("lit", value):
            return lit(value)
        case ("lam", name, ty, body):
            return lam(build_type(ty), lambda x: part(body, **{name: x}))
        case ("app", function, argument):
            return part(function)(part(argument))
        case ("let", name, bound, body):
            return let(part(bound), lambda x: part(body, **{name: x}))
        case ("if", number, yes, no):
            condition = source.compute(bool, part(number), returns=cbpv.BOOL)
            return source.if_(condition, part(yes), part(no))
        case ("sub", left, right):
            return source.compute(operator.sub, part(left), part(right), returns=INT)
        case ("say", letter, rest):
            return then(say(letter), part(rest))
    return getattr(source, expression[0])(*map(part, expression[1:]))


def outcome(expression, lazy):
    log = []
    return evaluate(expression, {}, log, lazy), tuple(log)


@functools.cache
def programs():
    expressions = [generate(random.Random(seed).choice, {}, "int", 3) for seed in range(25)]
    return [(expression, build(expression, {})) for expression in expressions]


@engines
@pytest.mark.parametrize(("strategy", "lazy"), [(by_value, False), (by_name, True)])
def test_each_translation_agrees_with_its_evaluator(engine, strategy, lazy):
    for expression, built in programs():
        result = engine(translate(strategy(built)), WriterMonad(LOG))
        assert result == outcome(expression, lazy), built


def test_generated_programs_tell_the_strategies_apart():
    assert sum(outcome(e, lazy=True) != outcome(e, lazy=False) for e, _ in programs()) >= 15


def test_types_are_translated_as_levy_does():
    program = lam(Fn(INT, STR), lambda f: pair(f(ONE), ONE))
    assert program.type == Fn(Fn(INT, STR), Pair(STR, INT))
    assert by_value(program).type == F(
        U(cbpv.Fn(U(cbpv.Fn(INT, F(STR))), F(cbpv.Product(STR, INT))))
    )
    assert by_name(program).type == cbpv.Fn(
        U(cbpv.Fn(U(F(INT)), F(STR))), cbpv.With(F(STR), F(INT))
    )


@engines
def test_a_choice_is_made_once_by_value_and_at_each_use_by_name(engine):
    coin = source.algebraic(or_, INT, lit(0), ONE)
    doubled = let(coin, lambda x: source.compute(operator.add, x, x, returns=INT))
    assert engine(translate(by_value(doubled)), ListMonad()) == [0, 2]
    assert engine(translate(by_name(doubled)), ListMonad()) == [0, 1, 1, 2]


@engines
def test_an_unused_failure_is_met_only_by_value(engine):
    ignored = let(source.algebraic(fail, Fn(INT, INT)), lambda _: ONE)
    assert engine(translate(by_value(ignored)), ListMonad()) == []
    assert engine(translate(by_name(ignored)), ListMonad()) == [1]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ONE(ONE), "a type `A → B`, but has type `Int`"),
        (lambda: lam(STR, lambda x: x)(ONE), "type `Str`, but has type `Int`"),
        (lambda: lam(INT, lambda x: x)(1), "must be a source expression"),
        (lambda: lam(INT, lambda x: cbpv.lit(1)), "the body of `lam` must be a source expression"),
        (lambda: lam(U(F(INT)), lambda x: x), "must be a source type"),
        (lambda: source.fst(lam(INT, lambda x: x)), "a type `A × B`, but has type `Int → Int`"),
        (lambda: source.snd(ONE), "a type `A × B`"),
        (lambda: source.if_(ONE, ONE, ONE), "must have type `Bool`"),
        (lambda: source.if_(lit(True), ONE, lit("a")), "type `Int`, but has type `Str`"),
        (lambda: then(pair(ONE, ONE), ONE), "a base type, but got the source type `Int × Int`"),
        (lambda: source.compute(len, pair(ONE, ONE), returns=INT), "must be a base type"),
        (lambda: source.perform(LOG.tell, lit("a"), returns=U(F(INT))), "must be a base type"),
        (lambda: source.algebraic(or_, STR, ONE, ONE), "type `Str`, but has type `Int`"),
        (lambda: lam(INT, lambda x: lit(f"{x}")), "is formatted"),
        (lambda: by_value(1), "the argument of `by_value`"),
        (lambda: by_name(cbpv.lit(1)), "the argument of `by_name`"),
    ],
)
def test_an_ill_typed_source_program_is_refused_in_its_own_words(make, message):
    with pytest.raises(PETypeError) as caught:
        make()
    assert message in str(caught.value)


def test_a_source_variable_cannot_outlive_its_binder():
    saved = []
    lam(INT, lambda leak: saved.append(leak) or ONE)
    with pytest.raises(ScopeError, match="`leak`"):
        pair(saved[0], ONE)


def test_source_programs_print_as_they_are_written():
    program = lam(Fn(INT, INT), lambda f: then(let(f(ONE), lambda x: x), f(f(ONE))))
    assert repr(program) == "λf:Int → Int. (let x = f 1 in x); f (f 1)"
