"""Hunt for a false equation that `prove` accepts.

The candidates are mutants of true equations, pairs of generated terms, and pairs of programs.
The tests take a sample. For a long run, `python -m tests.equality.soundness [ROUNDS [SEED]]`.
"""

import random
import sys
from collections import Counter
from contextlib import suppress
from itertools import combinations

from hypothesis import HealthCheck, Phase, given, seed, settings

from pe_dsl import BOOL, INT, Bang, Fn, ModelError, PETypeError, SeqOf, let, lit
from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.substitution import substitute
from pe_dsl._kernel.terms import Abs, App, Definition, If, TypeAbs, TypeApp, Var, children
from pe_dsl._support.traversal import postorder
from pe_dsl.encodings import computation, value
from pe_dsl.equality import alpha_equal, prove
from pe_dsl.equality._binders import bind, renamed
from pe_dsl.laws import InconclusiveError, LawViolation, check_equal
from pe_dsl.monads import (
    ContMonad,
    DistMonad,
    ExceptionMonad,
    FreeMonad,
    ListMonad,
    ReaderMonad,
    SetMonad,
    StateMonad,
    WriterMonad,
)
from pe_dsl.strategies import operations_of, terms
from tests.equality import generated_programs
from tests.equality.equations import TRUE, false
from tests.equality.equations.effects import cell, env, log, other

M, B = Bang(INT), Bang(BOOL)
MONADS = [
    None,
    StateMonad(cell),
    StateMonad(cell, over=ExceptionMonad()),
    ExceptionMonad(over=StateMonad(cell, over=ListMonad())),
    ReaderMonad(env, over=WriterMonad(log, over=SetMonad())),
    WriterMonad(log, over=ExceptionMonad(over=ReaderMonad(env))),
    ExceptionMonad(over=WriterMonad(log, over=DistMonad())),
    StateMonad(other, over=StateMonad(cell, over=SetMonad())),
    ListMonad(),
    SetMonad(),
    DistMonad(),
    StateMonad(cell, over=ContMonad()),
    ReaderMonad(env, over=ExceptionMonad(over=ContMonad())),
]
TYPES = [
    B,
    Fn(B, B),
    Fn(B, Fn(BOOL, B), B),
    Fn(computation.Sum(B, B), B),
    Fn(value.Sum(BOOL, B), B),
    Fn(SeqOf(BOOL), B),
    Fn(INT, M),
]
QUIET = {"database": None, "deadline": None, "suppress_health_check": list(HealthCheck)}


def written(term):
    return () if isinstance(term, Definition) else children(term)


def mutant(term, chance):
    """`term` with one subterm changed; `None` if the kernel refuses the change."""
    target = chance.choice(list(postorder(term, written)))
    renaming, tys, built = {}, {}, []

    def changed(old):
        alive = [t for t in built if all(x.in_scope for x in scope.members(t._free))]
        options = [t for t in alive if t.type == old.type and t is not old]
        if old.type == INT:
            options += [old + 1, lit(0)]
        if old.type == BOOL:
            options.append(~old)
        if isinstance(old.type, types.SeqType):
            options += [old[::-1], old + old]
        if isinstance(old, If):
            options.append(rules.branch(old.condition, old.otherwise, old.then))
        if old.type.is_computation:
            statements = [t for t in alive if types.unbang(t.type) is not None][-3:]
            options += [let(first, lambda _: old) for first in statements]
        return chance.choice(options or [old])

    def copy(node):
        match node:
            case Var(variable):
                new = renaming[variable]
            case Abs(old, body) | TypeAbs(old, body):
                variable = renamed(old, renaming, tys)
                built.extend([renaming[old]] if old in renaming else [])
                new = bind([variable], copy(body), contract=False)
            case App(function, argument):
                new = rules.apply(copy(function), copy(argument))
            case TypeApp(function, ty):
                new = rules.specialise(copy(function), types.substitute(ty, tys))
            case If(test, then, otherwise):
                new = rules.branch(copy(test), copy(then), copy(otherwise))
            case _:
                new = substitute(node, {x: tys[x] for x in scope.members(node._free)})
        built.append(new)
        return changed(new) if node is target else new

    with suppress(PETypeError):
        return None if alpha_equal(new := copy(term), term) else new
    return None


def mutants(equations, chance):
    """For each equation: one side mutated, and both sides under another monad."""
    for equation in equations:
        sides = list(equation.sides)
        if equation.monad is not None:
            yield *sides, chance.choice(MONADS)
        place = chance.randrange(2)
        for _ in range(10):
            if (changed := mutant(sides[place], chance)) is not None:
                yield changed, sides[1 - place], equation.monad
                break


def pairs(ty, monad, count, number, handlers=False):
    """Each two of some small terms, and each term with a mutant of itself."""
    pool, chance = [], random.Random(number)

    @seed(number)
    @settings(max_examples=count, phases=[Phase.generate], **QUIET)
    @given(
        terms(
            ty,
            using=operations_of(monad or FreeMonad()),
            size=7,
            handlers=handlers,
            recursion=handlers,
        )
    )
    def collect(term):
        if not any(alpha_equal(term, known) for known in pool):
            pool.append(term)

    collect()
    for left, right in [*combinations(pool, 2), *[(t, mutant(t, chance)) for t in pool * 3]]:
        if right is not None:
            yield left, right, monad


def refuted(candidates, tally, examples=20):
    """Those that `prove` accepts and `check_equal` refutes. `tally` counts what became of all."""
    for left, right, monad in candidates:
        try:
            proof = prove(left, right, monad)
        except ModelError:
            continue
        verdict = "not proved" if not proof else "trivial"
        if proof and proof.steps not in (("reflexivity",), ("normal forms",)):
            checking = settings(max_examples=examples, phases=[Phase.generate], **QUIET)
            try:
                check_equal(left, right, monad, settings=checking, seed=0)
                verdict = "proved and tested"
            except (InconclusiveError, ModelError, RecursionError):
                verdict = "proved, but cannot be tested"
            except LawViolation as violation:
                # Operators are taken to be total, and a mutant may divide by zero.
                verdict = "partial" if "side: raises" in str(violation) else "refuted"
                yield from [f"{proof}\n{violation}"] if verdict == "refuted" else []
        tally[verdict] += 1


def main(rounds, first=0):
    tally = Counter()
    listed = [(*equation.sides, equation.monad) for equation in TRUE + false.EQUATIONS]
    for report in refuted(listed if first == 0 else [], tally):
        print(report, end="\n\n", flush=True)
    for number in range(first, first + rounds):
        chance = random.Random(number)
        sources = [mutants(TRUE, chance)]
        for monad in MONADS:
            sources.append(pairs(chance.choice(TYPES), monad, 14, number, chance.random() < 0.3))
        for source in sources:
            for report in refuted(source, tally):
                print(report, end="\n\n", flush=True)
        for report in generated_programs.refuted(chance, 300, tally):
            print(report, end="\n\n", flush=True)
        print(f"round {number}: {dict(tally)}", flush=True)
    return tally["refuted"]


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:] or [5])) > 0)
