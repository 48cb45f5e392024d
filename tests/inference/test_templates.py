"""A template freezes objects exactly as the freezer's walk does, or else declines."""

import random
from collections import deque

import pytest

from pe_dsl._compiler.runtime.tables import freezer
from pe_dsl._compiler.runtime.tables.preexisting import CannotGoOn, Preexisting
from tests.inference.test_generated_objects import verdicts


class Plain:
    def __init__(self, value):
        self.value = value


class Slotted:
    __slots__ = ("other", "value")

    def __init__(self, value):
        self.value = value


SHARED = Plain(0)


def arrangement():
    first, second = Plain(1), Slotted(0.5)
    second.other = None
    return [
        [first, second, first],
        {"a": Plain((1, 2)), "b": deque([True], 2)},
        {"a": 1, "b": 1},
        3,
    ]


def change(roots, draw):
    """One change to a constant, a class, a size, a name or an alias."""
    row, table, counts, _ = roots
    targets = [*row, table["a"]]
    values = [0, 1, True, False, 1.0, -0.0, None, "", (1, 2), (1, True), (), SHARED, [], *targets]
    target, value = draw.choice(targets), draw.choice(values)
    match draw.randrange(9):
        case 0:
            target.other = value
        case 1:
            del target.value
        case 2:
            row[draw.randrange(3)] = draw.choice(targets)
        case 3:
            table["b"].append(value)
        case 4:
            counts[draw.choice("ab")] += 1
        case 5:
            roots[3] = getattr(target, "__dict__", value)
        case _:
            target.value = value


def frozen_after_a_change(keeper, state, seed):
    roots = keeper.thaw(state, 4)[:4]
    change(roots, random.Random(seed))
    return roots, keeper.freeze(roots)


def test_a_template_gives_the_state_that_the_walk_gives(monkeypatch):
    served, write = [], freezer.template_of

    def noting(*given):
        template = write(*given)

        def noted(roots, own):
            served.append((state := template(roots, own)) is not None)
            return state

        return template and noted

    monkeypatch.setattr(freezer, "template_of", noting)
    keeper = freezer.Freezer(Preexisting((), ()))
    keeper.share({id(SHARED): SHARED})
    state = keeper.freeze(arrangement())
    for _ in range(40):
        assert keeper.freeze(keeper.thaw(state, 4)[:4]) == state
    for seed in range(600):
        roots, found = frozen_after_a_change(keeper, state, seed)
        tokens, _, _ = keeper._walk(roots, None)
        assert found == (*keeper._records, freezer.resolved, tokens), seed
    assert sum(served) > 50 and not all(served)


def test_a_template_notices_a_noted_id():
    keeper = freezer.Freezer(Preexisting((), ()))
    state = keeper.freeze([[Plain(0)]])
    for _ in range(40):
        keeper.freeze(keeper.thaw(state, 1)[:1])
    roots = keeper.thaw(state, 1)[:1]
    roots[0][0].value = id(roots[0])
    with pytest.raises(CannotGoOn, match="`id`"):
        keeper.freeze(roots)


def test_generated_programs_agree_with_replay_when_templates_are_written_at_once(monkeypatch):
    monkeypatch.setattr(freezer, "_FIRST_TEMPLATE", 1)
    assert verdicts(range(200, 220))["frozen"] > 10
