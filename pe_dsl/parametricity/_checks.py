"""Testing that two values are related, and so that one satisfies its free theorem."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from hypothesis.errors import HypothesisException

from pe_dsl._forms.calculus.bodies import require_body
from pe_dsl._forms.calculus.types import as_type
from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Free, Quantified, Type, TypeVariable
from pe_dsl._models.entry import as_closed
from pe_dsl._models.meanings import IdentityMonad, as_algebra
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl._support.errors import BudgetError, DepthError, PEError, PETypeError, describe, public
from pe_dsl._support.source import HERE, parameter_names
from pe_dsl._support.traversal import postorder
from pe_dsl.laws._constants import BRANCHING, hints_of
from pe_dsl.laws._equations import UNTESTED, evaluated
from pe_dsl.laws._model import Model, Observe, Source, any_monad, as_source
from pe_dsl.laws._programs import EffectSource, RandomComputations
from pe_dsl.laws._search import Settings, search
from pe_dsl.laws._trial import Raises, Trial, function_name
from pe_dsl.laws._verdicts import Evidence, InconclusiveError
from pe_dsl.parametricity._interpretation import Interpretation, RelationEnvironment
from pe_dsl.parametricity._relations import Relation
from pe_dsl.parametricity._variables import Pairs, Side, algebras_of
from pe_dsl.strategies._choices import DeadEnd

Algebras: TypeAlias = Iterable[tuple[Algebra, Source]]

_TRIALS = 4
_LONGEST = 300


class _RelationClaim:
    """That two values, each a Python value or a term, lie in ℛ⟦type⟧ρ."""

    def __init__(
        self,
        values: tuple[object, object],
        ty: Type,
        monad: Monad | None,
        operations: Iterable[Term] | None,
        observe: Observe | None,
        algebras: Algebras,
    ) -> None:
        self.values, self.type = values, ty
        terms = [as_closed(v, "check_parametric") for v in values if isinstance(v, Term)]
        self.only_free = any(_at_free_algebras(term.type, ty) for term in terms)
        for term in () if self.only_free else terms:
            rules.require_type(term, ty, "the term under test")
        # Where no computation shows, none needs to be made.
        is_pure = not any(part.is_computation for part in _parts(ty))
        self.model = Model(any_monad(monad), operations, observe, terms)
        self.effects = EffectSource(
            Model(IdentityMonad(), None, None) if is_pure else self.model, None
        )
        self.hints = hints_of(values, _LONGEST if is_pure else BRANCHING)
        self.algebras = algebras_of(self.model.monad)
        for entry in algebras if isinstance(algebras, Iterable) else [algebras]:
            if not isinstance(entry, tuple) or len(entry) != 2:
                raise PETypeError._at(
                    f"`algebras` lists pairs `(algebra, elements)`, but got {describe(entry)}"
                )
            self.algebras.append((as_algebra(entry[0]), as_source(entry[1], "elements")))

    def test(self, trial: Trial, law: str, statement: str, rho: RelationEnvironment) -> None:
        observe = self.model.observer(trial.choose)
        programs = RandomComputations(self.effects, trial.choose)
        relations = Interpretation(programs, observe, self.algebras, self.only_free)
        view = relations.view(self.type, rho)

        def outcome(side: Side) -> object:
            value = self.values[side]
            try:
                if isinstance(value, Term):
                    value = evaluated(value, self.model.monad)
                return view(value, side)
            except (PEError, DeadEnd, HypothesisException):
                raise
            except Exception as error:
                return Raises(type(error), str(error))

        try:
            if isinstance(first := outcome(0), Raises) and first == outcome(1):
                relations.sequence = list  # an ordinary function may want lists
        except (BudgetError, DepthError):
            trial.is_unfinished = True
            return
        left, right = ("left", lambda: outcome(0)), ("right", lambda: outcome(1))
        trial.compare_if_finished(law, left, right, relations.lines, statement)


def _parts(ty: Type) -> Iterable[Type]:
    return postorder(ty, lambda part: part._parts)


def _at_free_algebras(actual: Type, claimed: Type) -> bool:
    """Whether `actual` is ∀X. B[!X/X̲] for a `claimed` ∀X̲. B."""
    if not (isinstance(actual, Quantified) and isinstance(claimed, Quantified)):
        return False
    if actual.computation or not claimed.computation:
        return False
    x = Free(TypeVariable("X", HERE, computation=False))
    return types.instantiate(actual, x) == types.instantiate(claimed, types.bang(x))


def _closed(ty: object, role: str) -> Type:
    closed = as_type(ty, role)
    if (variable := scope.newest(closed._free)) is not None:
        raise PETypeError._at(f"{role} must be closed, but `{variable.name}` is free in it")
    return closed


@public
def check_parametric(
    value: object,
    type: Type,
    monad: Monad | None = None,
    operations: Iterable[Term] | None = None,
    *,
    algebras: Algebras = (),
    observe: Observe | None = None,
    settings: Settings | None = None,
    seed: int | None = None,
) -> Evidence:
    """Test the free theorem of `type` on a term, or on a plain Python function.

    Computations are those of `monad`, as for `check_monad`. `algebras` lists pairs
    `(algebra, elements)` to try for X̲, besides the built-in ones.

    >>> from pe_dsl import Fn, Forall, SeqOf
    >>> check_parametric(reversed, Forall(lambda X: Fn(SeqOf(X), SeqOf(X)))).laws
    ('parametricity',)
    """
    ty = _closed(type, "the type of `check_parametric`")
    if not any(isinstance(part, Quantified) for part in _parts(ty)):
        raise InconclusiveError._at(
            f"there is nothing to test: `{ty}` has no quantifier",
            "Its free theorem says only that a value equals itself. See `Forall` and `CForall`.",
        )
    claim = _RelationClaim((value, value), ty, monad, operations, observe, algebras)
    statement = f"the free theorem of {ty!r}"
    return search(
        "the term" if isinstance(value, Term) else function_name(value, "the function"),
        lambda trial: claim.test(trial, "parametricity", statement, {}),
        settings,
        seed,
        trials=_TRIALS,
        untested=UNTESTED,
        hints=claim.hints,
    )


@public
def check_related(
    left: object,
    right: object,
    type: Callable[..., Type],
    relations: Sequence[Relation],
    monad: Monad | None = None,
    operations: Iterable[Term] | None = None,
    *,
    observe: Observe | None = None,
    settings: Settings | None = None,
    seed: int | None = None,
) -> Evidence:
    """Test that two values are related at a type, when `relations` stand for its variables.

    `type` is a function of one variable for each. An admissible relation gives a computation type.

    >>> from pe_dsl import Fn
    >>> from pe_dsl.parametricity import graph
    >>> negation = graph(lambda n: -n, range(-3, 4))
    >>> check_related(max, min, lambda X: Fn(X, X, X), [negation]).laws
    ('relatedness',)
    """
    if not isinstance(relations, list | tuple) or not all(
        isinstance(relation, Relation) for relation in relations
    ):
        raise PETypeError._at(
            f"`relations` must be a list of `Relation`s, but got {describe(relations)}"
        )
    family = require_body(type, len(relations), "check_related")
    names = [*parameter_names(family), *["X"] * len(relations)]
    rho = {
        TypeVariable(name, HERE, relation.algebras is not None): Pairs(relation)
        for name, relation in zip(names, relations, strict=False)
    }
    ty = as_type(family(*map(Free, rho)), "the result of `type`")
    claim = _RelationClaim((left, right), ty, monad, operations, observe, ())
    statement = f"related arguments give related results at {ty!r}"
    return search(
        f"{function_name(left, 'left')} and {function_name(right, 'right')}",
        lambda trial: claim.test(trial, "relatedness", statement, dict(rho.items())),
        settings,
        seed,
        trials=_TRIALS,
        untested=UNTESTED,
        hints=claim.hints,
    )
