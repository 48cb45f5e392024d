"""The commutative rules against a count of uses, and the engines against plain arithmetic."""

import functools
import itertools
import random
from collections import Counter
from fractions import Fraction

import pytest

from pe_dsl import INT, Bang, StoupError, if_, interpret, let, ret, run
from pe_dsl.effects import flip
from pe_dsl.equality import normalize
from pe_dsl.linear import let_tensor, llam, tensor
from pe_dsl.monads import DistMonad

M = Bang(INT)


def generate(rng, names, depth):
    """A program that uses each of `names` once, unless it slips."""
    names = rng.sample(names, len(names))
    if rng.random() < 0.06:
        names = names[1:] if rng.random() < 0.5 else names + names[:1]
    if depth <= 0 and len(names) <= 1:
        return ("var", names[0]) if names else ("coin",)
    cut, fresh = rng.randint(0, len(names)), [f"v{depth}a", f"v{depth}b"]

    def part(its):
        return generate(rng, its, depth - 1)

    match rng.choice(["then", "if", "apply", "tensor"]) if depth > 0 else "halve":
        case "if":
            return ("if", part(names[:cut]), part(names[cut:]), part(names[cut:]))
        case "apply":
            return ("apply", fresh[:1], part(names[:cut] + fresh[:1]), part(names[cut:]))
        case "tensor":
            return ("apply", fresh, part(names[:cut] + fresh), part(names[cut:]), part([]))
        case "halve":
            cut = 1
    return ("then", part(names[:cut]), part(names[cut:]))


def uses(program):
    """How often each free variable is used. A breach of linearity adds the key "broken"."""
    match program:
        case ("var", name):
            return Counter([name])
        case ("if", test, yes, no):
            return uses(test) + uses(yes) + Counter(broken=uses(yes) != uses(no))
        case ("apply", names, body, *arguments):
            inside = uses(body)
            broken = {inside.pop(name, 0) for name in names} != {1}
            return sum(map(uses, arguments), inside + Counter(broken=broken))
    return sum(map(uses, program[1:]), Counter())


def distribution(program, variables):
    def of(part):
        return distribution(part, variables)

    result = Counter()
    match program:
        case ("var", name):
            return variables[name]
        case ("coin",):
            return {0: Fraction(1, 3), 1: Fraction(2, 3)}
        case ("apply", names, body, *arguments):
            return distribution(body, variables | dict(zip(names, map(of, arguments), strict=True)))
        case ("then", left, right):
            for (a, p), (b, q) in itertools.product(of(left).items(), of(right).items()):
                result[(2 * a + b) % 5] += p * q
        case ("if", test, yes, no):
            for a, p in of(test).items():
                for b, q in of(yes if a % 2 else no).items():
                    result[b] += p * q
    return dict(result)


def build(program, variables):
    def of(part, **more):
        return build(part, variables | more)

    match program:
        case ("var", name):
            return variables[name]
        case ("coin",):
            return let(flip(Fraction(1, 3)), lambda heads: ret(if_(heads, 0, 1)))
        case ("apply", [x], body, argument):
            return llam(M, lambda a: of(body, **{x: a}))(of(argument))
        case ("apply", [x, y], body, left, right):
            return let_tensor(tensor(of(left), of(right)), lambda a, b: of(body, **{x: a, y: b}))
        case ("then", left, right):
            return let(of(left), lambda a: let(of(right), lambda b: ret((2 * a + b) % 5)))
        case ("if", test, yes, no):
            return let(of(test), lambda a: if_(a % 2 == 1, of(yes), of(no)))


@functools.cache
def verdicts():
    """Each generated program in x and y, with its term if the rules accept it."""
    found = []
    for seed in range(50):
        program = generate(random.Random(seed), ["x", "y"], 2)
        try:
            term = llam(M, lambda x: llam(M, lambda y: build(program, {"x": x, "y": y})))
        except StoupError:
            term = None
        found.append((program, term))
    return found


def test_the_rules_accept_just_the_programs_that_use_each_variable_once():
    for program, term in verdicts():
        assert (term is not None) == (uses(program) == Counter("xy")), program
    assert 15 <= sum(term is None for _, term in verdicts()) <= 35


@pytest.mark.parametrize(
    ("engine", "prepare"),
    [(run, lambda t: t), (interpret, lambda t: t), (interpret, normalize)],
    ids=["run", "interpret", "normalize"],
)
def test_generated_linear_terms_mean_what_arithmetic_says(engine, prepare):
    x, y = {1: Fraction(1, 4), 2: Fraction(3, 4)}, {0: Fraction(1, 2), 3: Fraction(1, 2)}
    for program, term in verdicts():
        if term is not None:
            assert engine(prepare(term), DistMonad())(x, y) == distribution(
                program, {"x": x, "y": y}
            )
