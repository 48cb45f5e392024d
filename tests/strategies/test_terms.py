from collections import Counter

import pytest
from hypothesis import find, given, seed, settings
from hypothesis import strategies as st
from hypothesis.errors import Unsatisfiable

from pe_dsl import (
    BOOL,
    INT,
    Bang,
    CForall,
    CLam,
    Fn,
    Forall,
    KindError,
    Lam,
    PETypeError,
    SeqOf,
    StoupError,
    interpret,
    lam,
    llam,
    operation,
    ret,
)
from pe_dsl._kernel.constants import Axiom, Builtin
from pe_dsl._kernel.terms import (
    Abs,
    App,
    Constant,
    If,
    TypeAbs,
    TypeApp,
    Usage,
    children,
    subterms,
)
from pe_dsl._kernel.types import Arrow, Lolli, Quantified, SeqType, unbang
from pe_dsl._support.traversal import shared
from pe_dsl.strategies import terms, types

coin = operation("coin", returns=BOOL)
near = operation("near", INT, returns=INT)


class Choice:
    def unit(self, x):
        return [x]

    def bind(self, m, f):
        return [y for x in m for y in f(x)]

    def coin(self):
        return [False, True]

    def near(self, n):
        return [n, n + 1]


def sample(strategy, count, batch=0):
    drawn = []

    @seed(batch)
    @settings(max_examples=count)
    @given(strategy)
    def collect(value):
        drawn.append(value)

    collect()
    return drawn


def is_polymorphic(ty):
    return isinstance(ty, Quantified) and unbang(ty) is None


def features(term):
    nodes = list(subterms(term))
    repeated = shared(nodes, children)
    for node in nodes:
        if id(node) in repeated and isinstance(node, App):
            yield "shared subterm"
        match node:
            case Abs(variable) if variable.usage is Usage.LINEAR:
                yield "linear function"
            case Abs(variable) if is_polymorphic(variable.type):
                yield "rank 2"
            case Abs(variable) if isinstance(variable.type, Arrow):
                yield "higher order"
            case App(function) if isinstance(function.type, Lolli):
                yield "linear application"
            case TypeAbs(variable) if is_polymorphic(node.type):
                yield "computation quantifier" if variable.computation else "value quantifier"
            case TypeApp(function, ty) if unbang(function.type) is not None:
                if isinstance(ty, Arrow):
                    yield "let at a function type"
                yield "let at a quantified type" if is_polymorphic(ty) else "let"
            case TypeApp(function, ty) if ty.is_computation and not function.type.computation:
                yield "computation type for a value variable"
            case If():
                yield "if with a stoup" if node._stoup else "if"
            case Constant(Builtin(name)) if name in ("+", "fold", "map", "==", "tuple"):
                yield name
            case Constant(Axiom.FIX):
                yield "fix"
        if isinstance(node.type, SeqType):
            yield "sequence"
    if term.operations:
        yield "operation"


FEATURES = [
    *("linear function", "linear application", "if with a stoup"),
    *("value quantifier", "computation quantifier", "rank 2", "higher order"),
    *("computation type for a value variable", "operation", "shared subterm"),
    *("let", "let at a function type", "let at a quantified type"),
    *("if", "fix", "sequence", "+", "fold", "map", "==", "tuple"),
]


def test_each_kind_of_term_really_occurs():
    """Hypothesis's examples come in clusters, so the rarest kinds may need a second batch."""
    counts = Counter()
    for batch in range(12):
        for term in sample(terms(using=[coin, near], size=20), 150, batch):
            counts.update(set(features(term)))
        if all(counts[feature] for feature in FEATURES):
            break
    assert [feature for feature in FEATURES if not counts[feature]] == []
    for common in "linear function", "value quantifier", "computation quantifier", "operation":
        assert counts[common] >= 2 * (batch + 1)


def test_generated_terms_are_closed_and_finish_without_raising():
    corpus = sample(terms(Bang(SeqOf(INT)), using=[coin, near]), 80)
    assert all(term._free is None for term in corpus)
    results = [interpret(term, Choice()) for term in corpus]
    assert any(isinstance(result, list) and len(result) > 1 for result in results)


@settings(max_examples=30)
@given(st.data(), types())
def test_every_generated_type_has_terms_of_just_that_type(data, ty):
    assert data.draw(terms(ty, size=4)).type == ty


@settings(max_examples=20)
@given(st.data(), types(computation=True))
def test_a_term_with_a_stoup_is_the_body_of_a_linear_function(data, ty):
    function = llam(ty, lambda z: data.draw(terms(stoup=z, using=[coin], size=6)))
    assert function.type.domain == ty


@settings(max_examples=30)
@given(st.data())
def test_terms_are_built_from_the_variables_in_scope(data):
    def body(X, Y):
        return lam(
            Bang(X), lambda m: lam(Fn(X, Y), lambda k: data.draw(terms(Y, using=[m, k], size=5)))
        )

    term = Lam(lambda X: CLam(lambda Y: body(X, Y)))
    assert term.type == Forall(lambda X: CForall(lambda Y: Fn(Bang(X), Fn(X, Y), Y)))


def test_recursion_can_be_left_out():
    drawn = sample(terms(Bang(INT), recursion=False, size=20), 60)
    assert not any("fix" in set(features(term)) for term in drawn)


def test_a_counterexample_shrinks_to_a_few_nodes():
    def branches(term):
        return len(interpret(term, Choice())) > 1

    assert len(list(subterms(find(terms(Bang(SeqOf(INT)), using=[coin]), branches)))) <= 10


def test_a_type_without_terms_is_unsatisfiable():
    with pytest.raises(Unsatisfiable):
        sample(terms(Forall(lambda X: X), size=0), 5)


@pytest.mark.parametrize(
    ("error", "message", "call"),
    [
        (PETypeError, "must be a PE type", lambda: terms(3)),
        (PETypeError, "list of terms, but got a single", lambda: terms(using=coin)),
        (PETypeError, "list of terms, but got 3", lambda: terms(using=3)),
        (PETypeError, "each item of `using`", lambda: terms(using=["coin"])),
        (PETypeError, "whole number", lambda: terms(size=-1)),
        (StoupError, "variable of an `llam`", lambda: terms(stoup=ret(1))),
        (StoupError, "Give it as `stoup=`", lambda: llam(Bang(INT), lambda z: terms(using=[z]))),
        (KindError, "with a stoup", lambda: llam(Bang(INT), lambda z: terms(INT, stoup=z))),
    ],
)
def test_bad_arguments_are_refused_by_name(error, message, call):
    with pytest.raises(error, match=message):
        call()
