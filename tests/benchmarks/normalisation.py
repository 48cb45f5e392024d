"""Church numerals and Church trees, after AndrasKovacs/normalization-bench.

The baseline is an untyped normaliser with de Bruijn indices and Python closures. Run this as
`python -m tests.benchmarks.normalisation`; every figure is a ratio of CPU times within the run.
"""

import gc
import time
from functools import reduce

from pe_dsl import INT, Bang, Fn, Forall, Lam, lam, let
from pe_dsl._kernel.terms import App, TypeAbs, subterms
from pe_dsl.equality import normalize, provably_equal

NAT = Forall(lambda X: Fn(Fn(X, X), X, X))
TREE = Forall(lambda X: Fn(X, Fn(X, X, X), X))


def numeral(body):
    return Lam(lambda X: lam(Fn(X, X), lambda s: lam(X, lambda z: body(X, s, z))))


def tree(body):
    return Lam(lambda X: lam(X, lambda leaf: lam(Fn(X, X, X), lambda node: body(X, leaf, node))))


def small(n):
    return numeral(lambda X, s, z: reduce(lambda t, _: s(t), range(n), z))


TIMES = lam(NAT, lambda a: lam(NAT, lambda b: numeral(lambda X, s, z: a[X](b[X](s), z))))
LEAF = tree(lambda X, leaf, node: leaf)
TWIN = lam(TREE, lambda t: tree(lambda X, leaf, node: node(t[X](leaf, node), t[X](leaf, node))))
FULL = lam(NAT, lambda depth: depth[TREE](TWIN, LEAF))


def product(factors):
    return reduce(TIMES, map(small, factors))


# The baseline. A term is an index, ("λ", body) or ("@", function, argument). A value is a Python
# function, a variable's level, or a pair of a stuck function and its argument.


def erased(term, names=()):
    if isinstance(term, App):
        return "@", erased(term.function, names), erased(term.argument, names)
    if isinstance(term, TypeAbs):
        return erased(term.body, names)
    if hasattr(term, "body"):
        return "λ", erased(term.body, (term.variable, *names))
    return erased(term.function, names) if hasattr(term, "function") else names.index(term.variable)


def evaluate(term, env):
    if type(term) is int:
        return env[term]
    if term[0] == "λ":
        return lambda value: evaluate(term[1], (value, *env))
    function, argument = evaluate(term[1], env), evaluate(term[2], env)
    return function(argument) if callable(function) else (function, argument)


def convertible(left, right):
    pending = [(evaluate(left, ()), evaluate(right, ()), 0)]
    while pending:
        a, b, level = pending.pop()
        if callable(a) and callable(b):
            pending.append((a(level), b(level), level + 1))
        elif type(a) is tuple and type(b) is tuple:
            pending.append((a[1], b[1], level))
            pending.append((a[0], b[0], level))
        elif a != b:
            return False
    return True


def timed(function, *arguments):
    gc.collect()
    start = time.process_time()
    result = function(*arguments)
    return result, time.process_time() - start


def compare(name, left, right, expected=True):
    answer, ours = timed(provably_equal, left, right)
    reference, theirs = timed(convertible, erased(left), erased(right))
    assert answer is reference is expected
    print(f"compare {name}: {ours / theirs:.2g} times the untyped normaliser")
    return ours


def applications(term):
    """How many applications the term has, as a tree."""
    sizes = {}
    for node in subterms(term):
        if isinstance(node, App):
            sizes[id(node)] = 1 + sizes[id(node.function)] + sizes[id(node.argument)]
        else:
            sizes[id(node)] = sizes[id(node.body)] if hasattr(node, "body") else 0
    return sizes[id(term)]


def normalise(term, size):
    normal, seconds = timed(normalize, term)
    assert normal.type == term.type and applications(normal) == size
    return seconds


def chain(length):
    """λm. let x = (let x = … in m) in m, and the same nested to the right."""

    def nested(step):
        return lam(Bang(INT), lambda m: reduce(lambda t, _: step(t, m), range(length), m))

    return nested(lambda t, m: let(t, lambda _: m)), nested(lambda t, m: let(m, lambda _: t))


def reassociate(length):
    answer, seconds = timed(provably_equal, *chain(length))
    assert answer
    return seconds


def main(digits=6, depth=(2, 2, 5)):
    comparing, normalising = [], []
    for power in digits - 1, digits:
        left, right = product([2, 5] * power), product([5, 2] * power)
        comparing.append(compare(f"numerals of {10**power:,}", left, right))
        normalising.append(normalise(left, 10**power))
    successor = numeral(lambda X, s, z: s(right[X](s, z)))
    compare("numerals that differ by one", left, successor, expected=False)
    print(f"compare ten times the numeral: {comparing[1] / comparing[0]:.1f} times as long")
    print(f"normalise ten times the numeral: {normalising[1] / normalising[0]:.1f} times as long")
    print(f"normalise a numeral: {normalising[1] / comparing[1]:.1f} times as long as comparing")

    height = reduce(int.__mul__, depth)
    left, right = FULL(product(depth)), FULL(product(depth[::-1]))
    compare(f"trees of depth {height}", left, right)
    normalise(left, 2 * (2**height - 1))

    short, long = reassociate(10 ** (digits - 2)), reassociate(10 ** (digits - 1))
    print(
        f"reassociate ten times the lets, {10 ** (digits - 1):,}: {long / short:.1f} times as long"
    )


if __name__ == "__main__":
    main()
