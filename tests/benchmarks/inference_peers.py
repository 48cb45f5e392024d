"""The problems of `tests.inference.problems`, each with the best means that a peer has for it."""

import re
from functools import cache
from graphlib import TopologicalSorter

from tests.inference.problems import LETTERS, MOVES, SIGNS, losses


def _of_die(die):
    return {outcome: count / die.denominator() for outcome, count in die.items()}


def lea_dice(count):
    import lea

    return lea.interval(1, 6, prob_type="f").times(count).pmf_dict()


def lea_diamond(count):
    import lea

    arrives = lea.vals(True)
    for _ in range(count):
        arrives = (arrives & (lea.event(0.5) | ~lea.event(0.001))).new()
    return arrives.pmf_dict()


def lea_hidden_markov(seen):
    import lea

    moves, shows = (
        {state: lea.pmf(dict(enumerate(row))) for state, row in enumerate(rows)}
        for rows in (MOVES, SIGNS)
    )
    state = lea.vals(0)
    for sign in seen:
        state = state.switch(moves).new()
        state = state.given(state.switch(shows) == sign).new()
    return state.pmf_dict()


def lea_caesar(text):
    import lea

    key, letter = lea.interval(0, 25, prob_type="f"), lea.pmf(dict(enumerate(map(float, LETTERS))))
    for seen in text:
        key = key.given((letter + key) % 26 == seen).new()
    return key.pmf_dict()


def lea_best_three(count):
    import lea

    kept, die = lea.vals((), prob_type="f"), lea.interval(1, 10, prob_type="f")
    for _ in range(count):
        kept = kept.map(lambda kept, x: tuple(sorted([*kept, x])[-3:]), die).new()
    return kept.map(sum).pmf_dict()


def icepool_dice(count):
    import icepool

    return _of_die(count @ icepool.Die(range(1, 7)))  # a new die, since one remembers its sums


def icepool_diamond(count):
    import icepool

    passes = icepool.coin(1, 2) | icepool.coin(999, 1000)
    return _of_die(icepool.Die([True]).map(lambda a, b: a and b, passes, repeat=count))


def icepool_best_three(count):
    import icepool

    def keep(kept, x):
        return tuple(sorted([*kept, x])[-3:])

    kept = icepool.map(keep, (), icepool.Die(range(1, 11)), repeat=count, star=False)
    return _of_die(kept.map(sum, star=False))


def _icepool_fight():
    import icepool

    @cache
    def lost(attack, defence):
        die = icepool.Die(range(1, 7))
        return icepool.map(losses, die.pool(attack).expand(), die.pool(defence).expand()).simplify()

    def fight(a, d):
        if not (a and d):
            return a, d
        return lost(min(a, 3), min(d, 2)).map(lambda x, y: (a - x, d - y))

    return fight


def icepool_risk(armies):

    fight = _icepool_fight()

    @cache
    def wins(a, d):
        return fight(a, d).map(lambda x, y: wins(x, y)).simplify() if a and d else a > 0

    return _of_die(wins(armies, armies))


def icepool_risk_rounds(armies):
    import icepool

    fight = _icepool_fight()

    @cache
    def rounds(a, d):
        if not (a and d):
            return icepool.Die([0])
        return fight(a, d).map(lambda x, y: rounds(x, y)).simplify() + 1

    return _of_die(rounds(armies, armies))


def icepool_ruin(stake):
    import icepool

    bet = icepool.Die({1: 18, -1: 19})
    end = icepool.Die([stake]).map(lambda n: n if n in (0, 2 * stake) else n + bet, repeat="inf")
    return _of_die(end)


SOLUTIONS = {
    peer: {
        name.removeprefix(f"{peer}_"): solve
        for name, solve in list(globals().items())
        if name.startswith(f"{peer}_")
    }
    for peer in ("lea", "icepool")
}


def read_network(path):
    """A file in the format BIF, as `problems.network` takes it."""
    text, nodes = path.read_text(), {}
    declared = re.findall(r"variable (\S+) \{\s*type discrete \[ \d+ \] \{ (.*?) \}", text)
    values = {name: listed.split(", ") for name, listed in declared}
    for head, body in re.findall(r"probability \( (.*?) \) \{(.*?)\}", text, re.DOTALL):
        name, *parents = re.split(r" \| |, ", head)
        rows = {
            tuple(given.split(", ") if parents else ()): [
                *zip(values[name], map(float, weights.split(",")), strict=True)
            ]
            for given, weights in re.findall(r"(?:table|\((.*)\)) (.*);", body)
        }
        nodes[name] = parents, rows
    order = TopologicalSorter({name: parents for name, (parents, _) in nodes.items()})
    return {name: nodes[name] for name in order.static_order()}


def pyagrum_network(nodes, evidence, query):
    import itertools

    import pyagrum

    net, values = pyagrum.BayesNet(), {}
    for name, (parents, rows) in nodes.items():
        values[name] = [value for value, _ in next(iter(rows.values()))]
        net.add(pyagrum.LabelizedVariable(name, name, values[name]))
        for parent in reversed(parents):
            net.addArc(parent, name)
        cases = itertools.product(*[values[parent] for parent in parents])
        net.cpt(name).fillWith([p for given in cases for _, p in rows[given]])
    inference = pyagrum.LazyPropagation(net)
    inference.setNumberOfThreads(1)
    inference.setEvidence(evidence)
    inference.addTarget(query)
    return dict(zip(values[query], inference.posterior(query).tolist(), strict=True))
