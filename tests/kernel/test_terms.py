import gc
import weakref
from dataclasses import FrozenInstanceError

import pytest

from pe_dsl import INT, STR, Lam, PETypeError, Term, if_, lam, let, lit, ret
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import CALL_CC, Axiom, Operation
from pe_dsl._kernel.terms import Constant, children, subterms
from tests.plain_models import log, pick


def test_a_term_is_not_made_directly():
    assert Term[int].__origin__ is Term
    with pytest.raises(PETypeError, match="not made directly"):
        Term()


def test_terms_are_immutable():
    term = ret(1)
    for name in ("type", "body", "new"):
        with pytest.raises(FrozenInstanceError):
            setattr(term, name, STR)
    with pytest.raises(FrozenInstanceError):
        term.body.body.argument.meaning.value = 2


def test_a_term_knows_its_operations_wherever_they_are():
    action = let(pick([1]), lambda _: ret(None))
    for term in (
        if_(True, action, log("a")),
        if_(True, log("a"), action),
        Lam(lambda X: lam(X, lambda _: (log, pick)))[INT],
        rules.define("both", lit((log, pick))),
    ):
        assert term.operations == {"log", "pick"}
    assert if_(lam(log.type, lambda _: True)(log), 1, 2).operations == {"log"}
    assert ret(1).operations == rules.axiom(Axiom.FIX).operations == frozenset()
    assert rules.axiom(Axiom.CONTROL).operations == {"call_cc"}


def test_operations_are_told_apart_by_all_that_they_declare():
    assert Operation("call_cc", 1, None, 0) in {CALL_CC}
    others = [Operation("jump", 1), Operation("call_cc", 2), Operation("call_cc", 1, "effect")]
    assert CALL_CC not in [*others, Operation("call_cc", 1, scopes=1)]


def test_subterms_gives_each_node_once_after_its_children():
    term = lit(1)
    for _ in range(50):
        term = term + term
    seen = set()
    for node in subterms(term):
        assert id(node) not in seen
        assert all(id(child) in seen for child in children(node))
        seen.add(id(node))
    assert len(seen) == 2 + 2 * 50


def test_equal_python_values_make_different_literals():
    terms = [lit(value) for value in (1, True, 1.0, -1, -2)]
    assert all(isinstance(term, Constant) for term in terms)
    assert [f"{term.meaning.value} {term.type}" for term in terms] == [
        "1 Int",
        "True Bool",
        "1.0 Float",
        "-1 Int",
        "-2 Int",
    ]


def test_a_term_is_freed_without_the_collector():
    gc.disable()
    try:
        reference = weakref.ref(let(pick([1]), lambda x: ret(x + 1)))
        assert reference() is None
    finally:
        gc.enable()
