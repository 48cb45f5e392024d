"""A Bayesian network that is held as data, and a function that makes a fast term of it.

A program that walks the network and fills a dict keeps every path apart, since no two dicts are
alike. In a `do` block the loop runs while the term is built, so each node gets a variable of its
own, and `DistMonad` can eliminate those one at a time.
"""

from pe_dsl import FLOAT, STR, Bang, Do, SeqOf, Term, TupleOf, do, prim, run
from pe_dsl.effects import condition, weighted
from pe_dsl.monads import DistMonad, posterior

Table = dict[tuple[str, ...], dict[str, float]]
"""For each combination of the parents' values, the weight of each of the node's own."""

Network = dict[str, tuple[list[str], Table]]
"""Each node, after its parents, with their names and its table."""


def query(network: Network, wanted: str, evidence: dict[str, str]) -> Term[Bang[str]]:
    """The term that draws every node, requires the evidence, and gives the wanted node's value."""

    @do
    def model() -> Do[Term[str]]:
        value: dict[str, Term[str]] = {}
        for name, (parents, table) in network.items():
            rows = {case: tuple(row.items()) for case, row in table.items()}
            Case = TupleOf(*[STR] * len(parents))
            row_for = prim(rows.__getitem__, Case, returns=SeqOf(TupleOf(STR, FLOAT)))
            value[name] = yield from weighted(row_for(tuple(value[each] for each in parents)))
        for name, seen in evidence.items():
            yield from condition(value[name] == seen)
        return value[wanted]

    return model


def relay(stations: int) -> Network:
    """A signal is passed along a chain of stations, and each has a lamp that may show it."""
    passed: Table = {("on",): {"on": 0.99, "off": 0.01}, ("off",): {"on": 0.02, "off": 0.98}}
    shown: Table = {("on",): {"lit": 0.9, "dark": 0.1}, ("off",): {"lit": 0.2, "dark": 0.8}}
    network: Network = {"station 0": ([], {(): {"on": 0.5, "off": 0.5}})}
    for n in range(1, stations):
        network[f"station {n}"] = [f"station {n - 1}"], passed
    for n in range(stations):
        network[f"lamp {n}"] = [f"station {n}"], shown
    return network


def main() -> None:
    network = relay(30)  # 60 nodes, and so 2⁶⁰ paths
    for evidence in {}, {"lamp 29": "lit"}, {f"lamp {n}": "lit" for n in range(5, 30, 5)}:
        chance = posterior(run(query(network, "station 0", evidence), DistMonad()))["on"]
        print(f"lamps seen lit: {len(evidence)}; P(station 0 is on) = {float(chance):.4f}")


if __name__ == "__main__":
    main()
