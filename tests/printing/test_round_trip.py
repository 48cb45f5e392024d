"""The printer against what it means: each text reads back as what it came from."""

import itertools
import operator
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pe_dsl as pe
from pe_dsl import BOOL, INT, UNIT, Bang, Fn, PETypeError, lam, linear, operation, strategies
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import subterms
from pe_dsl.display import expanded, to_text
from pe_dsl.effects import fail, or_
from pe_dsl.encodings import computation, value
from pe_dsl.equality import alpha_equal
from tests.printing.reader import read_term, read_type

CONSTANTS = {
    "tick": operation("tick", returns=INT),
    "emit": operation("emit", BOOL, returns=UNIT),
    "or": or_,
    "fail": fail,
}
TERMS = strategies.terms(using=CONSTANTS.values(), size=25)


def assert_reads_back(term, text=None):
    text = text or to_text(term)
    assert alpha_equal(read_term(text, **CONSTANTS), term), text


@settings(max_examples=30)
@given(strategies.types(inhabited=False))
def test_generated_types_read_back(ty):
    assert read_type(to_text(ty)) == ty
    assert read_type(to_text(expanded(ty))) == ty


@settings(max_examples=35)
@given(TERMS, st.randoms(use_true_random=True))
def test_generated_terms_read_back_whatever_their_variables_are_called(term, random):
    assert_reads_back(term)
    assert_reads_back(term, to_text(expanded(term)))
    for names in ["x"], ["x", "x1", "t", "t1", "T1", "tick", "let", "Int", "length"]:
        for node in subterms(term):
            if isinstance(variable := getattr(node, "variable", None), Variable):
                variable.name = random.choice(names)
        assert_reads_back(term)


M = Bang(INT)
TYPE_FORMERS = [
    *(Fn, pe.Lin, linear.Lin, linear.Tensor, pe.TupleOf, value.Sum, value.Product),
    *(computation.Sum, computation.Product, computation.Copower),
    lambda A, _: Bang(A),
    lambda A, _: pe.SeqOf(A),
    lambda A, B: pe.Forall(lambda X: Fn(A, X, B)),
    lambda A, B: value.Mu(lambda X: value.Sum(A, value.Product(B, X))),
    lambda A, B: computation.Nu(lambda X: computation.Copower(A, computation.Sum(B, X))),
]


def pairs(formers, leaf):
    """Each former directly inside each other one, on either side, where that is well formed."""
    for outer, inner, flipped in itertools.product(formers, formers, (False, True)):
        try:
            parts = inner(leaf, leaf), leaf
            yield outer(*(parts[::-1] if flipped else parts))
        except PETypeError:
            continue


def test_each_pair_of_type_formers_has_one_reading():
    types = list(pairs(TYPE_FORMERS, M))
    assert len(types) > 350
    for ty in types:
        assert read_type(to_text(ty)) == ty


OPERATORS = [
    *(
        getattr(operator, name)
        for name in ["add", "sub", "mul", "floordiv", "mod", "pow", "truediv"]
    ),
    *(getattr(operator, name) for name in ["and_", "or_", "xor", "lshift", "rshift", "eq", "lt"]),
    lambda a, _: -a,
    lambda a, _: ~a,
    lambda a, _: pe.ret(a),
    lambda a, b: pe.if_(a == b, a, b),
]


@pytest.mark.parametrize("leaf", [pe.lit(-1), pe.lit(2), pe.lit(True)], ids=repr)
def test_each_pair_of_operators_has_one_reading(leaf):
    terms = list(pairs(OPERATORS, leaf))
    assert len(terms) > 100
    for term in terms:
        assert_reads_back(term)


def test_no_parenthesis_between_two_infix_operators_can_be_dropped():
    def check(x):
        texts = [(term, to_text(term)) for term in pairs(OPERATORS[:14], x)]
        bracketed = [(term, text) for term, text in texts if "(" in text]
        assert len(bracketed) > 100
        for term, text in bracketed:
            try:
                other = read_term(re.sub("[()]", "", text), x=x)
            except PETypeError:
                continue
            assert not alpha_equal(other, term), text
        return x

    lam(INT, check)


def test_shared_parts_are_named_under_the_binders_of_their_variables():
    def doubled(ty):
        for _ in range(6):
            ty = Fn(ty, ty)
        return ty

    def body(X, x):
        outer = lam(doubled(X), lambda _: x * x)
        return lam(INT, lambda y: ((z := x + y) * z, outer, outer, (c := pe.lit(1) + 2) - c))

    term = pe.Lam(lambda X: lam(INT, lambda x: body(X, x)))
    assert to_text(term).count("def ") == 3 and "type " in to_text(term)
    assert_reads_back(term)
    assert read_type(to_text(term.type)) == term.type
