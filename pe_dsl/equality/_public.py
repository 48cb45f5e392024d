"""The public functions of `pe_dsl.equality`, and the checks of their arguments."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeVar, cast

from pe_dsl._forms.calculus.literals import as_term, stands_for_term
from pe_dsl._kernel.terms import Term, subterms
from pe_dsl._models.limits import require_count
from pe_dsl._models.meanings import Needs, as_monad
from pe_dsl._models.protocols import Monad
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl._support.traversal import trampoline
from pe_dsl.equality._alpha import same_up_to_renaming
from pe_dsl.equality._prover.proof import Proof, proof_of
from pe_dsl.equality._prover.rules.parameters import different_calls
from pe_dsl.equality._prover.verdict import SearchResult, by_normal_forms, decide
from pe_dsl.equality._readback import Normaliser
from pe_dsl.equality._steps import Reduction, steps_from

T = TypeVar("T", bound=Term)

_STEPS = 10_000_000


def _term(entry: str, value: object) -> Term:
    """An argument as a term. A program has its present term, and a method is given its object."""
    if not (isinstance(value, Term) or stands_for_term(value)):
        raise PETypeError._at(
            f"`{entry}` works on terms, but got {describe(value)}",
            "Make a value a term with `lit`, and a function with `@program`, `lam` or `@do`.",
        )
    return as_term(value, f"each term of `{entry}`")


@public
def alpha_equal(left: Term, right: Term) -> bool:
    """Whether two terms are the same but for the names of their bound variables.

    >>> from pe_dsl import INT, lam
    >>> alpha_equal(lam(INT, lambda x: x + 1), lam(INT, lambda y: y + 1))
    True
    >>> alpha_equal(lam(INT, lambda x: x + 1), lam(INT, lambda x: 1 + x))
    False
    """
    left, right = _term("alpha_equal", left), _term("alpha_equal", right)
    return same_up_to_renaming(left, right)


@public
def normalize(term: T, *, steps: int = _STEPS) -> T:
    """The normal form under β, η and Lemma 5.1: a term of the same type, stoup and meaning.

    It runs no `prim`, operator or effect, and does not unfold `fix`. If the normal form is too
    large to reach within `steps`, it raises `BudgetError`.

    >>> from pe_dsl import INT, Bang, lam, let, ret
    >>> normalize(lam(Bang(INT), lambda m: let(let(m, lambda x: ret(x + 1)), lambda y: ret(y * 2))))
    λm:!Int. let x = m in !((x + 1) * 2)
    """
    term = cast("T", _term("normalize", term))
    normaliser = Normaliser([term], require_count(steps, "steps"))
    return cast("T", trampoline(normaliser.normal(normaliser.evaluate(term), term.type)))


@public
def provably_equal(left: Term, right: Term, *, steps: int = _STEPS) -> bool:
    """Whether two terms have the same normal form, and so the same meaning in every monad.

    `False` means "not proved". To look for a difference, use `pe_dsl.laws.check_equal`.

    >>> from pe_dsl import INT, Bang, lam, let, ret
    >>> provably_equal(lam(Bang(INT), lambda m: let(m, ret)), lam(Bang(INT), lambda m: m))
    True
    """
    sides = _term("provably_equal", left), _term("provably_equal", right)
    steps = require_count(steps, "steps")
    return different_calls(left, right) is None and by_normal_forms(*sides, steps)


@public
def prove(left: Term, right: Term, monad: Monad | None = None) -> Proof:
    """Look for a proof that two terms are equal in `monad`, or else in every monad.

    It uses parametricity, induction and the laws of the library's monads, and it always ends.

    >>> from pe_dsl import INT, let
    >>> from pe_dsl.effects import State
    >>> from pe_dsl.monads import StateMonad
    >>> cell = State(INT)
    >>> twice = let(cell.put(1), lambda _: cell.put(2))
    >>> bool(prove(twice, cell.put(2), StateMonad(cell))), bool(prove(twice, cell.put(2)))
    (True, False)
    """
    sides = _term("prove", left), _term("prove", right)
    if monad is not None:
        Needs.of([node for side in sides for node in subterms(side)]).meanings(as_monad(monad))
    why = different_calls(left, right)
    verdict = decide(*sides, monad) if why is None else SearchResult(why=f"{why}, in")
    return proof_of(verdict, sides, monad)


@public
def reductions(term: Term) -> Iterator[Reduction]:
    """The steps by which `term` reduces, outermost and leftmost first, each made on demand.

    >>> from pe_dsl import INT, lam, let, ret
    >>> for step in reductions(let(ret(1), lambda x: lam(INT, ret)(x))):
    ...     print(step)
    ⟶ (let beta) (λx:Int. !x)(1)
    ⟶ (beta) !1
    """
    return steps_from(_term("reductions", term))
