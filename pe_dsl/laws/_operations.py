"""The laws of an operation on computations: algebraicity, naturality and linearity (section 7)."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeAlias

from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import Lam, lam
from pe_dsl._forms.calculus.declarations import prim
from pe_dsl._forms.data.operators import binary
from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import INT, Arrow, Free, Lolli, Quantified, Type, TypeVariable, bang
from pe_dsl._models.entry import as_closed
from pe_dsl._models.protocols import Monad
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl._support.signatures import arity
from pe_dsl._support.source import HERE
from pe_dsl.laws._constants import hints_of
from pe_dsl.laws._equations import UNTESTED, compare_terms
from pe_dsl.laws._model import Model, Observe
from pe_dsl.laws._probes import Probes
from pe_dsl.laws._search import Settings, search
from pe_dsl.laws._trial import Trial, function_name
from pe_dsl.laws._verdicts import Evidence

Change: TypeAlias = Callable[[Term], Term]
OperationLike: TypeAlias = Term | Callable[..., object]

_MAPS = (("+", 1), ("*", -1), ("%", 2), ("*", 0), ("-", 1), ("//", 2))
"""Between them they move, reorder and merge results, and make them falsy."""
_ANY_NUMBER = 100  # the arity of a function that takes `*arms`


class _OperationUnderTest:
    """op : ∀X. P₁ → … → Pₙ → !X. Each Pᵢ is an arm, Q₁ → … → !X, or does not mention X."""

    def __init__(self, operation: OperationLike) -> None:
        if isinstance(operation, Term):
            self.term, self.name = as_closed(operation, "operation"), f"`{operation!r}`"
        elif callable(operation):
            count = arity(operation, _ANY_NUMBER)
            count = 2 if count == _ANY_NUMBER else count
            self.term = Lam(lambda X: prim(operation, *[bang(X)] * count, returns=bang(X)))
            self.name = function_name(operation, "the operation")
        else:
            raise PETypeError._at(
                f"an operation is a term or a Python function, but got {describe(operation)}"
            )
        ty = self.term.type
        if not isinstance(ty, Quantified) or types.unbang(ty) is not None:
            raise self._misshapen()
        variable = TypeVariable("X", HERE, computation=False)
        result = bang(Free(variable))
        rest = types.instantiate(ty, result if ty.computation else Free(variable))
        self.is_arm: list[bool] = []
        while isinstance(rest, Arrow | Lolli):
            end = rest.domain
            while isinstance(end, Arrow) and not scope.contains(end.domain._free, variable):
                end = end.codomain
            if end != result and scope.contains(end._free, variable):
                raise self._misshapen()
            self.is_arm.append(end == result)
            rest = rest.codomain
        if rest != result:
            raise self._misshapen()
        # The results of an arm are integers, as are those of the arm once changed.
        self.at_int = rules.specialise(self.term, bang(INT) if ty.computation else INT)
        self.parameters: list[Type] = []
        rest = self.at_int.type
        while isinstance(rest, Arrow | Lolli):
            self.parameters.append(rest.domain)
            rest = rest.codomain

    def _misshapen(self) -> PETypeError:
        return PETypeError._at(
            f"expected an operation on computations, but got a term of type `{self.term.type}`",
            "Its type is like `∀X. Int → !X → (Str → !X) → !X` or `∀X̲. X̲ → X̲ → X̲`.",
            "An operation of type `A → !B` is algebraic by construction (Theorem 7.1).",
        )

    def __call__(self, arguments: list[Term], change: Change | None = None) -> Term:
        """op(…), with `change` made to the computation at the end of each arm."""
        term = self.at_int
        for argument, is_arm in zip(arguments, self.is_arm, strict=True):
            term = rules.apply(term, _inside(argument, change) if is_arm and change else argument)
        return term

    def text(self, change: str = "{}") -> str:
        names = self.names()
        parts = [change.format(n) if arm else n for n, arm in zip(names, self.is_arm, strict=True)]
        return f"op({', '.join(parts)})"

    def names(self) -> list[str]:
        return [f"{'m' if arm else 'a'}{place}" for place, arm in enumerate(self.is_arm, 1)]


def _inside(arm: Term, change: Change) -> Term:
    if isinstance(arm.type, Arrow):
        return lam(arm.type.domain, lambda q: _inside(arm(q), change))
    return change(arm)


Instance: TypeAlias = tuple[list[tuple[str, Term]], list[tuple[str, Term]]]
"""The two sides of a law, and the terms that its names stand for."""


def _commutes(op: _OperationUnderTest, probes: Probes, after: Change, text: str) -> Instance:
    arguments = [probes.argument(ty) for ty in op.parameters]
    sides = [(text.format(op.text()), after(op(arguments))), (op.text(text), op(arguments, after))]
    return sides, list(zip(op.names(), arguments, strict=True))


def _algebraicity(op: _OperationUnderTest, probes: Probes) -> Instance:
    k = probes.argument(Arrow(INT, bang(INT)))
    sides, named = _commutes(op, probes, lambda m: let(m, lambda x: k(x)), "bind({}, k)")
    return sides, [*named, ("k", k)]


def _naturality(op: _OperationUnderTest, probes: Probes) -> Instance:
    symbol, operand = probes.choose.among(_MAPS)
    f = lam(INT, lambda x: binary(symbol, x, operand))
    sides, named = _commutes(op, probes, lambda m: let(m, lambda x: ret(f(x))), "map(f, {})")
    return sides, [*named, ("f", f)]


def _linearity(op: _OperationUnderTest, probes: Probes) -> Instance:
    first = probes.argument(bang(INT))
    arguments = [
        probes.argument(Arrow(INT, ty) if arm else ty)
        for ty, arm in zip(op.parameters, op.is_arm, strict=True)
    ]

    def each(use: Change) -> Term:
        pairs = zip(arguments, op.is_arm, strict=True)
        return op([use(argument) if arm else argument for argument, arm in pairs])

    sides = [
        (op.text("bind(m, {})"), each(lambda arm: let(first, lambda x: arm(x)))),
        (f"bind(m, lambda x: {op.text('{}(x)')})", let(first, lambda x: each(lambda arm: arm(x)))),
    ]
    return sides, [("m", first), *zip(op.names(), arguments, strict=True)]


def _check(
    law: str,
    instance: Callable[[_OperationUnderTest, Probes], Instance],
    operation: OperationLike,
    model: Model,
    settings: Settings | None,
    seed: int | None,
    trials: int = 3,
) -> Evidence:
    op = _OperationUnderTest(operation)
    model.admit([op.term])
    model.require_effects()

    def test(trial: Trial) -> None:
        compare_terms(trial, model, law, *instance(op, Probes(trial.choose, model.context)))

    hints = hints_of([op.term])
    subject, observed = f"{op.name} in {model.name}", model.observe is not None
    return search(
        subject,
        test,
        settings,
        seed,
        trials=trials,
        untested=UNTESTED,
        observed=observed,
        hints=hints,
    )


@public
def check_algebraic(
    operation: OperationLike,
    monad: Monad,
    *,
    operations: Iterable[Term] | None = None,
    observe: Observe | None = None,
    settings: Settings | None = None,
    seed: int | None = None,
) -> Evidence:
    """Test that what follows an operation can move inside: op(m, n); k is op(m; k, n; k).

    `operation` is a polymorphic term, or a Python function from computations to a computation.

    >>> from hypothesis import settings
    >>> from pe_dsl.monads import ListMonad
    >>> check_algebraic(lambda xs, ys: xs + ys, ListMonad(), settings=settings(max_examples=5)).laws
    ('algebraicity',)
    """
    model = Model(monad, operations, observe)
    return _check("algebraicity", _algebraicity, operation, model, settings, seed)


@public
def check_natural(
    operation: OperationLike,
    monad: Monad,
    *,
    operations: Iterable[Term] | None = None,
    observe: Observe | None = None,
    settings: Settings | None = None,
    seed: int | None = None,
) -> Evidence:
    """Test that a scoped operation does not look at results: mapping over them commutes with it.

    >>> from hypothesis import settings
    >>> from pe_dsl.monads import ListMonad
    >>> check_natural(lambda xs: xs[:1], ListMonad(), settings=settings(max_examples=5)).laws
    ('naturality',)
    """
    model = Model(monad, operations, observe)
    return _check("naturality", _naturality, operation, model, settings, seed)


@public
def check_linear(
    operation: OperationLike,
    monad: Monad,
    *,
    operations: Iterable[Term] | None = None,
    observe: Observe | None = None,
    settings: Settings | None = None,
    seed: int | None = None,
) -> Evidence:
    """Test that what starts every arm can move outside: op(m; p, m; q) is m; op(p, q).

    That is what a `⊸` in the operation's type claims (Theorem 7.2).

    >>> from hypothesis import settings
    >>> from pe_dsl.monads import SetMonad
    >>> check_linear(lambda p, q: p | q, SetMonad(), settings=settings(max_examples=5)).laws
    ('linearity',)
    """
    model = Model(monad, operations, observe)
    return _check("linearity", _linearity, operation, model, settings, seed, trials=6)
