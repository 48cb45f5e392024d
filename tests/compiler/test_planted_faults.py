"""The differential test can fail: it finds a fault that is planted in the output of any pass."""

import itertools

import pytest

from pe_dsl import generated_source
from pe_dsl._compiler import pipeline
from pe_dsl._compiler.ir.nodes import Block, Const, Unit
from pe_dsl._compiler.ir.rewriting import substituted
from tests.compiler.agreement import check, generated

PASSES = [
    *("evaluate", "simplify", "own_logs", "share_logs"),
    *("thread_handlers", "make_recursions", "pass_continuations"),
    *(f"lower_to_{end}" for end in ("calls", "awaits", "requests", "tables", "binds", "machine")),
    *("make_procedures", "plan_tables", "lower_to_yields", "lower_to_turns"),
    *("stack_recursions", "peel", "make_loops", "flatten", "make_suspendable"),
]


def off_by_one(atom):
    return Const(2) if type(atom) is Const and type(atom.value) is int and atom.value == 1 else atom


def faulty(unit):
    """A fault that the verifier cannot see, in the last function alone."""
    label, body = [*unit.functions.items()][-1]
    wrong = Block(
        body.parameters, [substituted(s, off_by_one) for s in body.statements], body.values
    )
    return Unit({**unit.functions, label: wrong}, unit.entries)


@pytest.mark.parametrize("name", PASSES)
def test_a_fault_in_one_pass_is_found(name, monkeypatch):
    monkeypatch.setattr(
        pipeline, "after", lambda done, unit: faulty(unit) if done == name else unit
    )
    with pytest.raises(AssertionError, match="under "):
        for seed in range(600):
            check(generated(seed, handlers=seed % 2))


def test_every_pass_is_listed(monkeypatch):
    seen = set()
    monkeypatch.setattr(pipeline, "after", lambda name, unit: seen.add(name) or unit)
    for seed in itertools.takewhile(lambda _: not seen.issuperset(PASSES), range(600)):
        case = generated(seed, handlers=seed % 2)
        generated_source(case.term, case.model.monad)
    assert seen == set(PASSES)
