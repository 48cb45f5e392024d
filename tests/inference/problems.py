"""Standard problems of exact inference, each written as it is described. All take their size."""

import itertools
import random
from fractions import Fraction

from pe_dsl import (
    BOOL,
    FLOAT,
    INT,
    STR,
    SeqOf,
    TupleOf,
    contains,
    do,
    fold,
    for_each,
    if_,
    let,
    lit,
    prim,
    range_,
    rec,
    ret,
    traverse,
)
from pe_dsl.effects import choose, condition, flip, uniform, weighted

Ints = SeqOf(INT)


def dice(count):
    """The sum of so many dice."""
    return fold(range_(count), 0, lambda t, _: let(uniform(range(1, 7)), lambda x: ret(t + x)))


def diamond(count):
    """Whether a packet passes so many routers. One of the two links of each drops 1 in 1,000."""

    def router(arrives, _):
        upper = yield from flip(0.5)
        dropped = yield from flip(0.001)
        return arrives & (upper | ~dropped)

    return fold(range_(count), True, router)


MOVES = ((0.7, 0.2, 0.1), (0.3, 0.5, 0.2), (0.1, 0.3, 0.6))
SIGNS = ((0.8, 0.1, 0.1), (0.2, 0.6, 0.2), (0.1, 0.2, 0.7))


def signs(count):
    """What is seen of one run of the hidden Markov model."""
    draw, state, seen = random.Random(count).choices, 0, []
    for _ in range(count):
        [state] = draw(range(3), MOVES[state])
        seen += draw(range(3), SIGNS[state])
    return seen


def hidden_markov(seen):
    """The last state, given what was seen."""
    moves, shows = (lit([list(enumerate(row)) for row in rows]) for rows in (MOVES, SIGNS))

    def step(before, sign):
        state = yield from weighted(moves[before])
        shown = yield from weighted(shows[state])
        yield from condition(shown == sign)
        return state

    return fold(seen, 0, step)


LETTERS = (82, 15, 28, 43, 127, 22, 20, 61, 70, 2, 8, 40, 24)
LETTERS += (67, 75, 19, 1, 60, 63, 91, 28, 10, 24, 2, 20, 1)


def ciphertext(count):
    return [(c + 3) % 26 for c in random.Random(count).choices(range(26), LETTERS, k=count)]


def caesar(text):
    """The key of a Caesar cipher."""

    @do
    def model():
        key = yield from uniform(range(26))

        def observe(seen):
            letter = yield from weighted(list(enumerate(LETTERS)))
            yield from condition((letter + key) % 26 == seen)

        yield from for_each(text, observe)
        return key

    return model


def best_three(count):
    """The sum of the best three of so many ten-sided dice, kept as they are rolled."""
    keep = prim(lambda kept, x: sorted([*kept, x])[-3:], Ints, INT, returns=Ints)
    die = uniform(range(1, 11))
    rolling = fold(range_(count), lit([], Ints), lambda k, _: let(die, lambda x: ret(keep(k, x))))
    return let(rolling, lambda kept: ret(prim(sum, Ints, returns=INT)(kept)))


def losses(attack, defence):
    pairs = list(zip(sorted(attack, reverse=True), sorted(defence, reverse=True), strict=False))
    won = sum(a > d for a, d in pairs)
    return len(pairs) - won, won


def _fight():
    """One round of Risk: the armies that are left. Up to three attack, and up to two defend."""
    least = prim(min, INT, INT, returns=INT)
    compare = prim(losses, Ints, Ints, returns=TupleOf(INT, INT))

    @do(INT, INT)
    def fight(a, d):
        attack = yield from traverse(range_(least(a, 3)), lambda _: uniform(range(1, 7)))
        defence = yield from traverse(range_(least(d, 2)), lambda _: uniform(range(1, 7)))
        lost = compare(attack, defence)
        return a - lost[0], d - lost[1]

    return fight


def risk(armies):
    """Whether the attacker wins."""
    fight = _fight()

    @rec(INT, INT, returns=BOOL)
    def battle(self, a, d):
        return if_((a == 0) | (d == 0), ret(a > 0), let(fight(a, d), lambda n: self(n[0], n[1])))

    return battle(armies, armies)


def risk_rounds(armies):
    """How many rounds the battle takes."""
    fight = _fight()

    @rec(INT, INT, returns=INT)
    def rounds(self, a, d):
        @do
        def more():
            left = yield from fight(a, d)
            return 1 + (yield from self(left[0], left[1]))

        return if_((a == 0) | (d == 0), ret(0), more)

    return rounds(armies, armies)


def ruin(stake, chance=Fraction(18, 37)):
    """What a gambler ends with, who stops at nothing or at twice the stake."""

    @rec(INT, returns=INT)
    def play(self, n):
        bet = let(flip(chance), lambda won: self(if_(won, n + 1, n - 1)))
        return if_((n == 0) | (n == 2 * stake), ret(n), bet)

    return play(stake)


def network(nodes, evidence, query):
    """`nodes` has each name, parents first, with its parents and a row for their values."""

    @do
    def model():
        value = {}
        for name, (parents, rows) in nodes.items():
            Row, given = SeqOf(TupleOf(STR, FLOAT)), [value[parent] for parent in parents]
            row = prim(rows.__getitem__, TupleOf(*[STR] * len(given)), returns=Row)
            value[name] = yield from weighted(row(tuple(given)))
        for name, seen in evidence.items():
            yield from condition(value[name] == seen)
        return value[query]

    return model


def random_network(r, size, parents=3, zeros=0.0):
    """The nodes of a network, in which about that share of `zeros` is among the weights."""
    nodes, values = {}, {}
    for number in range(size):
        given = r.sample(list(nodes), min(number, r.randint(1, parents)))
        own = values[f"n{number}"] = "abc"[: r.randint(2, 3)]
        rows = {}
        for case in itertools.product(*[values[parent] for parent in given]):
            weights = [0.0 if r.random() < zeros else r.randint(1, 9) / 10 for _ in own]
            weights[r.randrange(len(own))] += 0.25
            rows[case] = list(zip(own, weights, strict=True))
        nodes[f"n{number}"] = given, rows
    return nodes


def queens(n):
    """The row of the queen in each column."""

    @rec(INT, Ints, Ints, Ints, returns=Ints)
    def place(self, column, rows, rising, falling):
        @do
        def next_column():
            row = yield from choose(range(n))
            up, down = row + column, row - column
            yield from condition(~(contains(rows, row) | contains(rising, up)))
            yield from condition(~contains(falling, down))
            return (yield from self(column + 1, rows + [row], rising + [up], falling + [down]))  # noqa: RUF005

        return if_(column == n, ret(rows), next_column)

    return place(0, (), (), ())
