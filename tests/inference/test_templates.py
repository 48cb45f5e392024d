"""A template freezes objects exactly as the freezer's walk does, or else declines."""

import random
import weakref
from collections import deque
from dataclasses import dataclass
from enum import Enum

import pytest

from pe_dsl._compiler.runtime.tables import freezer, states
from pe_dsl._compiler.runtime.tables.preexisting import CannotGoOn, Preexisting
from pe_dsl._compiler.runtime.tables.presumption import WrongPresumption
from pe_dsl._heap.descriptions import description
from tests.inference.test_generated_objects import verdicts


class Plain:
    def __init__(self, value):
        self.value = value

    def method(self):
        pass


class Slotted:
    __slots__ = ("other", "value")

    def __init__(self, value):
        self.value = value


@dataclass(frozen=True)
class Card:
    rank: int


class Suit(Enum):
    RED, BLACK = range(2)


SHARED = Plain(0)


def counter(count):
    def bump(by: int = 1):
        nonlocal count
        count += by

    return bump


def arrangement():
    first, second = Plain(1), Slotted(0.5)
    row = [first, second, first]
    second.other = row
    table = {"a": Plain((1, 2)), "b": deque([True], 2), Suit.RED: Card(1), "m": first.method}
    table["a"].owner = table
    return [row, table, {"a": 1, "b": 1}, 3, counter(0), KeyError(1), iter([Card(2), 0])]


def change(roots, draw):
    """One change to a constant, a class, a size, a name or an alias."""
    row, table, counts, _, bump, error, _ = roots
    targets = [*row, table["a"]]
    values = [0, 1, True, False, 1.0, -0.0, None, "", (1, 2), (1, True), (), SHARED, [], *targets]
    target, value = draw.choice(targets), draw.choice([*values, Suit.BLACK, Card(1), len])
    match draw.randrange(16):
        case 0:
            target.other = value
        case 1:
            del target.value
        case 2:
            row[draw.randrange(3)] = draw.choice(targets)
        case 3:
            table["b"].append(value)
        case 4:
            counts[draw.choice("abc")] = value
        case 5:
            roots[3] = getattr(target, "__dict__", value)
        case 6:
            table[Suit.RED] = Card(draw.choice([1, 2, True]))
        case 7:
            bump.__closure__[0].cell_contents = value
        case 8:
            name = draw.choice(["__doc__", "__name__", "__qualname__", "note"])
            setattr(bump, name, "changed")
        case 9:
            roots[3] = draw.choice([bump.__dict__, bump.__annotations__, bump.__closure__[0]])
        case 10:
            bump.__defaults__, bump.__annotations__["by"] = (value,), draw.choice([int, str])
        case 11:
            error.args = (value,)
        case 12:
            table["m"] = draw.choice([row[0], table["a"]]).method
        case _:
            target.value = value


def thawed(keeper, state):
    return keeper.thaw(state, len(state.records[-1]))[:-1]


def described(roots):
    return description(roots, {id(SHARED)}, (), id, 1_000)


def warmed(keeper, roots):
    """The state of the roots, once the freezer has had time to write a template for it."""
    state = keeper.freeze(roots)
    for _ in range(40):
        assert keeper.freeze(thawed(keeper, state)) is state
    assert keeper._templates
    return state


def test_a_template_gives_the_records_that_the_walk_gives():
    keeper = freezer.Freezer(Preexisting((), ()))
    keeper.share({id(SHARED): SHARED})
    state, served = warmed(keeper, arrangement()), []
    for seed in range(600):
        change(roots := thawed(keeper, state), random.Random(seed))
        misses = sum(keeper._misses.values())
        found = keeper.freeze(roots)
        served.append(misses == sum(keeper._misses.values()))
        assert found.records == keeper._walk(roots), seed
        assert described(thawed(keeper, found)) == described(roots), seed
    assert sum(served) > 100 and not all(served)


def test_a_template_notices_a_noted_id():
    keeper = freezer.Freezer(Preexisting((), ()))
    roots = thawed(keeper, warmed(keeper, [[Plain(0)]]))
    roots[0][0].value = id(roots[0])
    with pytest.raises(CannotGoOn, match="`id`"):
        keeper.freeze(roots)


@pytest.mark.parametrize("hold", [lambda it: [it], weakref.ref])
def test_a_template_notices_another_holder(hold):
    keeper = freezer.Freezer(Preexisting((), ()))
    roots = thawed(keeper, warmed(keeper, [[Plain(0)]]))
    _holder = hold(roots[0][0])
    with pytest.raises(WrongPresumption):
        keeper.freeze(roots)


def test_a_state_is_forgotten_only_when_nothing_holds_it(monkeypatch):
    monkeypatch.setattr(states, "_FIRST_SWEEP", 8)
    keeper = freezer.Freezer(Preexisting((), ()))
    first = keeper.freeze([[0]])
    for number in range(100):
        keeper.freeze([[number]])
    assert keeper.freeze([[0]]) is first and len(keeper._states) < 12


def test_generated_programs_agree_with_replay_when_templates_are_written_at_once(monkeypatch):
    monkeypatch.setattr(freezer, "_FIRST_TEMPLATE", 1)
    assert verdicts(range(200, 220))["frozen"] > 10
