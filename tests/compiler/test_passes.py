"""Each pass alone, on a small unit."""

import asyncio
import random
import re
import textwrap
import traceback

import pytest

from pe_dsl import (
    INT,
    UNIT,
    generated_source,
    if_,
    lam,
    let,
    operation,
    program,
    range_,
    rec,
    ret,
    run,
)
from pe_dsl._compiler import pipeline
from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.builder import Builder
from pe_dsl._compiler.ir.nodes import FUNCTION, Block, Const, Label, Local, Loop, Unit
from pe_dsl._compiler.ir.printer import show
from pe_dsl._compiler.ir.verifier import Malformed, verify
from pe_dsl._compiler.passes.lifting import lift
from pe_dsl._compiler.passes.loops import make_loops, make_recursions
from pe_dsl._compiler.passes.simplify import simplify
from pe_dsl.effects import State, choose
from pe_dsl.handlers import handle, on, with_state
from pe_dsl.monads import AsyncMonad, ListMonad

PLUS, LESS = forms.form("{0} + {1}", 2, total=True), forms.form("{0} < {1}", 2, total=True)
MAIN, OTHER = Label(), Label()


def unit(main, other=None):
    return Unit({MAIN: main, **({OTHER: other} if other else {})}, {"main": MAIN})


def text(lines):
    return textwrap.dedent(lines).strip()


def test_lifting_hands_a_function_what_it_borrows():
    x, y = Local(), Local()
    main, other = Builder([x]), Builder([y])
    closed = unit(
        main.give([main.close(OTHER, FUNCTION)]), other=other.give([other.compute(PLUS, x, y)])
    )
    with pytest.raises(Malformed, match="outside its scope"):
        verify(closed)
    verify(lift(closed))
    assert show(lift(closed)) == text("""
        main(v1):
          v2 = function f1(v1)
          give v2
        f1(v1, v3):
          v4 = v1 + v3
          give v4
    """)


def test_simplifying_inlines_a_known_closure_and_drops_what_is_then_dead():
    x, y, z = Local(), Local(), Local()
    main, other = Builder([x]), Builder([y, z])
    first = other.compute(forms.item(0), other.pack([y, z]))
    result = main.invoke(main.close(OTHER, FUNCTION, [x]), [Const(2)], FUNCTION)
    before = unit(main.give([result]), other=other.give([other.compute(PLUS, first, z)]))
    printed = show(before)
    assert show(simplify(before)) == "main(v1):\n  v2 = v1 + 2\n  give v2"
    assert show(before) == printed


def counting():
    n, most = Local(), Local()
    out = Builder([n, most])
    out.guard(out.compute(LESS, n, most), Block((), (), [n]), when=False)
    return unit(out.give([out.call(MAIN, [out.compute(PLUS, n, Const(1)), most])]))


def test_a_tail_call_becomes_a_loop_that_carries_only_what_changes():
    assert show(make_loops(counting())) == text("""
        main(v1, v2):
          v3 = loop (v1):
            with v4
            v5 = v4 < v2
            if not v5:
              give v4
            v6 = v4 + 1
            again v6
          give v3
    """)


def test_a_loop_becomes_a_recursion_again():
    recursive = make_recursions(make_loops(counting()), lambda statement: type(statement) is Loop)
    verify(recursive)
    assert "loop" not in show(recursive)
    assert "f1(v2, v6)" in show(recursive)


@pytest.mark.parametrize(
    ("build", "fault"),
    [
        (lambda out, x: out.give([Local()]), "outside its scope"),
        (lambda out, x: out.assign([x], [Const(1)]) or out.give([x]), "assigned twice"),
        (lambda out, x: out.give([out.call(MAIN, [])]), "wrong number of arguments"),
        (lambda out, x: out.give([out.call(OTHER, [x])]), "not defined"),
        (lambda out, x: out.give([out.compute(PLUS, x)]), "a form has the wrong number"),
        (lambda out, x: out.guard(x, Block((), (), [x, x])) or out.give([x]), "number of values"),
        (lambda out, x: out.give([x], again=True), "number of values"),
        (lambda out, x: out.give([3]), "no atom"),
    ],
)
def test_the_verifier_refuses_a_malformed_unit(build, fault):
    x = Local()
    with pytest.raises(Malformed, match=fault):
        verify(unit(build(Builder([x]), x)))


@pytest.fixture
def units(monkeypatch):
    """The text after each pass, by its name."""
    seen = {}
    monkeypatch.setattr(
        pipeline, "after", lambda name, unit: seen.update({name: show(unit)}) or unit
    )
    return seen


def test_a_state_handler_leaves_only_arithmetic(units):
    cell = State(INT)
    run(lam(INT, lambda n: with_state(let(cell.get, lambda s: cell.put(s + n)), cell, 5)))
    assert "handle {get ↦" in units["evaluate"]
    assert units["lower_to_calls"] == "call(v1):\n  v2 = 5 + v1\n  v3 = (None, v2, )\n  give v3"


def test_a_choice_becomes_a_loop_around_the_rest(units):
    run(lam(INT, lambda n: let(choose(range_(n)), lambda x: ret(x * x))), ListMonad())
    lines = [line.strip() for line in units["lower_to_calls"].splitlines()]
    assert any(line.startswith("loop () over") for line in lines)
    assert not any(word in units["lower_to_calls"] for word in ("invoke", "tuple(", "perform"))


tick = operation("tick", returns=UNIT)


@rec(INT, returns=INT)
def spin(self, n):
    return if_(n == 0, ret(0), self(n - 1))


def test_code_that_no_handler_can_reach_is_as_it_is_without_one():
    def loop_in(term):
        [found] = [part for part in generated_source(term).split("def ") if "while True" in part]
        return re.sub(r"\d+", "", found).strip()

    twice = on(tick, lambda resume: let(resume(None), lambda _: resume(None)))
    handled = lam(INT, lambda n: handle(let(spin(n), lambda r: let(tick, lambda _: ret(r))), twice))
    assert loop_in(handled) == loop_in(spin)


def test_under_async_only_what_waits_is_a_coroutine():
    source = generated_source(
        lam(INT, lambda n: let(spin(n), lambda _: tick)), AsyncMonad(tick=print)
    )
    assert (source.count("async def"), source.count("def ")) == (1, 2)


async def weight(tree, seen):
    if type(tree) is not list:
        seen.append(tree)
        return 12 // tree
    left = await weight(tree[0], seen)
    return left - await weight(tree[1], seen)


@program
async def compiled_weight(tree, seen):
    if type(tree) is not list:
        seen.append(tree)
        return 12 // tree
    left = await compiled_weight(tree[0], seen)
    return left - await compiled_weight(tree[1], seen)


def test_a_recursion_on_a_tree_is_inlined_into_itself_once():
    assert generated_source(compiled_weight).count("12 // ") == 3


@pytest.mark.parametrize("seed", range(20))
def test_an_unrolled_recursion_has_pythons_result_order_and_traceback(seed):
    rng = random.Random(seed)

    def grown(height):
        is_leaf = height == 0 or rng.random() < 0.2
        return rng.randrange(12) if is_leaf else [grown(height - 1), grown(height - 1)]

    def outcome(function, start):
        try:
            return start(tree, seen := []), seen
        except ZeroDivisionError as error:
            code = function.__code__
            frames = traceback.extract_tb(error.__traceback__)
            return [f.lineno - code.co_firstlineno for f in frames if f.name == code.co_name], seen

    tree = grown(5)
    ours, seen = outcome(compiled_weight, run(compiled_weight))
    ours = [line - 1 for line in ours] if type(ours) is list else ours  # the decorator's line
    assert (ours, seen) == outcome(weight, lambda *given: asyncio.run(weight(*given)))


@pytest.mark.parametrize("side", [1, -1])
def test_an_unrolled_recursion_goes_to_any_depth(side):
    tree, expected = 1, 12
    for _ in range(3001):
        tree, expected = [tree, 2][::side], side * (expected - 6)
    assert run(compiled_weight)(tree, []) == expected
