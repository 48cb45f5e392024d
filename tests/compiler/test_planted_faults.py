"""The differential test can fail: it finds a fault that is planted in the output of any pass."""

import itertools

import pytest

from pe_dsl import generated_source
from pe_dsl._compiler import pipeline
from pe_dsl._compiler.ir.nodes import Block, Const
from pe_dsl._compiler.ir.rewriting import each_function, substituted
from tests.compiler.agreement import check, generated
from tests.compiler.models import BOTTOMS, stacks

PASSES = [
    *("evaluate", "simplify", "own_logs", "share_logs"),
    *("thread_handlers", "make_recursions", "pass_continuations"),
    *(f"lower_to_{end}" for end in ("calls", "awaits", "requests", "tables", "binds", "machine")),
    *("make_procedures", "plan_tables", "lower_to_yields", "lower_to_turns"),
    *("stack_recursions", "unroll_recursions", "make_loops", "flatten", "make_suspendable"),
]
MODELS = [*BOTTOMS, *stacks(1)]
ONLY_UNDER = {
    "async": ["lower_to_awaits"],
    "cont": ["lower_to_machine"],
    "fair": ["lower_to_turns"],
    "free": ["lower_to_requests"],
    "search": ["lower_to_yields"],
    "dist": ["make_procedures", "plan_tables", "lower_to_tables"],
    "writer/set": ["share_logs"],
    "writer/identity": ["own_logs"],
    "list": ["make_recursions", "pass_continuations"],
}


def off_by_one(atom):
    return Const(2) if type(atom) is Const and type(atom.value) is int and atom.value == 1 else atom


def faulty(unit):
    """A fault that the verifier cannot see."""
    return each_function(
        unit,
        lambda _, body: Block(
            body.parameters, [substituted(s, off_by_one) for s in body.statements], body.values
        ),
    )


def cases(name):
    """Under a monad whose code goes through that pass, if only some do."""
    model = next((model for model in MODELS if name in ONLY_UNDER.get(model.name, ())), None)
    return (generated(seed, handlers=seed % 2, model=model) for seed in range(600))


@pytest.mark.parametrize("name", PASSES)
def test_a_fault_in_one_pass_is_found(name, monkeypatch):
    monkeypatch.setattr(
        pipeline, "after", lambda done, unit: faulty(unit) if done == name else unit
    )
    with pytest.raises(AssertionError, match="under "):
        for case in cases(name):
            check(case)


def test_every_pass_is_listed(monkeypatch):
    seen = set()
    monkeypatch.setattr(pipeline, "after", lambda name, unit: seen.add(name) or unit)
    for name in PASSES:
        for case in itertools.takewhile(lambda _: name not in seen, cases(name)):
            generated_source(case.term, case.model.monad)
    assert seen == set(PASSES)
