"""Figure 3, the last part: the relation ℛ⟦B⟧ρ, as a way to draw related values and to test two.

Values are Python values, as `run` takes and gives them. Two are tested by their views: data that
is equal on the two sides whenever they are related.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from types import FunctionType
from typing import TypeAlias

from pe_dsl._forms.calculus.literals import as_term
from pe_dsl._interpreter.engine import interpret
from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.data import Mismatch, admit, is_data
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import TermVariable
from pe_dsl._kernel.types import (
    INT,
    Arrow,
    BaseType,
    Free,
    Lolli,
    Quantified,
    SeqType,
    TupleType,
    Type,
    TypeVariable,
)
from pe_dsl._support.errors import PETypeError, describe
from pe_dsl._support.source import HERE
from pe_dsl.algebras import FreeAlgebra
from pe_dsl.laws._model import Observe
from pe_dsl.laws._programs import RandomComputations, RandomFunction
from pe_dsl.laws._trial import shown
from pe_dsl.parametricity._calls import Tabulated, applied, at_algebra
from pe_dsl.parametricity._variables import Carrier, Homomorphism, Pairs, Related, Seen, Side
from pe_dsl.strategies._choices import DeadEnd
from pe_dsl.strategies._data import LONGEST, data_value, hinted_size
from pe_dsl.strategies._public import Shown
from pe_dsl.strategies._terms import TermGoal, Terms

RelationEnvironment: TypeAlias = Mapping[Variable, Pairs | Homomorphism]
View: TypeAlias = Callable[[object, Side], object]

_SIDES: tuple[Side, Side] = (0, 1)


class Interpretation:
    """The relations of one trial."""

    def __init__(
        self,
        programs: RandomComputations,
        observe: Observe,
        algebras: Sequence[Carrier],
        only_free: bool,
    ) -> None:
        self.programs, self.observe = programs, observe
        self.choose, self.monad = programs.choose, programs.monad
        self.algebras, self.only_free = algebras, only_free
        self.sequence: type = tuple
        self._longest = LONGEST // 5  # each long sequence leaves less room for the next
        self._relations: list[Callable[[], Iterable[str]]] = []
        self._arguments: list[Callable[[Side], str]] = []

    def lines(self) -> Iterator[str]:
        for relation in self._relations:
            yield from relation()
        for side, name in zip(_SIDES, ("left arguments: ", "right arguments:"), strict=True):
            if self._arguments:
                yield f"{name} {', '.join(argument(side) for argument in self._arguments)}"

    def related(self, ty: Type, rho: RelationEnvironment) -> Related:
        """Two random values in ℛ⟦ty⟧ρ."""
        return self.choose.grouped(lambda: self._related(ty, rho))

    def _related(self, ty: Type, rho: RelationEnvironment) -> Related:
        choose, programs = self.choose, self.programs
        match ty:
            case BaseType():
                value = data_value(choose, ty)
                return lambda _: value
            case Free(variable):
                return rho[variable].related(choose)
            case SeqType(element):
                items = []
                with suppress(DeadEnd):
                    size = hinted_size(choose, self._longest) or choose.below(6)
                    self._longest //= max(size // 5, 1)
                    items = [self.related(element, rho) for _ in range(size)]
                return lambda side: self.sequence([item(side) for item in items])
            case TupleType(parts):
                items = [self.related(part, rho) for part in parts]
                return lambda side: tuple([item(side) for item in items])
            case Arrow(domain, codomain):
                # Related arguments have one view, and so are given related results.
                view = self.view(domain, rho, exact=False)
                table = programs.table(lambda _: self._related(codomain, rho))
                texts = partial(self._text, domain, rho), partial(self._text, codomain, rho)
                sides = [Tabulated(view, table, side, *texts) for side in _SIDES]
                return sides.__getitem__
            case Quantified() if (result := types.unbang(ty)) is not None:
                # Proposition 5.3(2): both are images of one computation of related pairs.
                shape, unit = programs.program(INT, 1), self.monad.unit
                leaves: RandomFunction[Related] = programs.table(
                    lambda _: self._related(result, rho)
                )
                return lambda side: self.monad.bind(shape.make(), lambda x: unit(leaves[x](side)))
            case Quantified() | Lolli():
                return self._defined(ty, rho)
        raise DeadEnd

    def _defined(self, ty: Type, rho: RelationEnvironment) -> Related:
        """Two related values from one random term, which are related by Proposition 4.11.

        This serves for polymorphic and linear types, of which a random table would be no member.
        """
        old = [v for v in scope.members(ty._free) if isinstance(v, TypeVariable)]
        new = [TypeVariable(v.name, HERE, v.computation) for v in old]
        samples = [TermVariable("x", HERE, Free(v)) for v in new]
        context = self.programs.effects.model.context
        for sample in samples:
            context = context.add(rules.use(sample))
        goal = types.substitute(ty, {v: Free(fresh) for v, fresh in zip(old, new, strict=True)})
        term = Terms(self.choose, recursion=False).term(TermGoal(goal, context, 4))
        # In a tuple, the term is no part of the chain of arrows that the samples are given to.
        whole = as_term((term,), "a generated term")
        for sample in reversed(samples):
            whole = rules.abstract(sample, whole)
        for variable in reversed(new):
            whole = rules.generalise(variable, whole)
        arguments = [rho[v].related(self.choose) for v in old]

        def side_of(side: Side) -> object:
            value = interpret(whole, self.monad)
            for variable in old:
                if (algebras := rho[variable].algebras) is not None and variable.computation:
                    value = value(algebras[side])
            (result,) = value(*[argument(side) for argument in arguments]) if old else value
            return Shown(result, term) if isinstance(result, FunctionType) else result

        return side_of

    def _text(self, ty: Type, rho: RelationEnvironment, value: object, side: Side) -> str:
        relation = rho[ty.variable] if isinstance(ty, Free) else None
        if isinstance(relation, Homomorphism):
            return shown(relation.see(value) if side else self.observe(value))
        return shown(value if types.unbang(ty) is None else self.observe(value))

    def view(self, ty: Type, rho: RelationEnvironment, exact: bool = True) -> View:
        """A random view of ℛ⟦ty⟧ρ. Unless it is `exact`, `==` on its results is transitive."""
        match ty:
            case Free(variable):
                return lambda value, side: rho[variable].view(value, side, exact)
            case SeqType(element):
                item = self.view(element, rho, exact)
                return lambda value, side: tuple([item(x, side) for x in _items(value, ty)])
            case TupleType(parts):
                views = [self.view(part, rho, exact) for part in parts]
                return lambda value, side: tuple(
                    [view(x, side) for view, x in zip(views, _items(value, ty), strict=True)]
                )
            case Arrow() | Lolli():
                return self._function(ty, rho, exact)
            case Quantified() if (result := types.unbang(ty)) is not None:
                leaf, monad = self.view(result, rho, exact=False), self.monad
                return lambda value, side: Seen(
                    self.observe(monad.bind(value, lambda x: monad.unit(leaf(x, side))))
                )
            case Quantified():
                return self._quantified(ty, rho, exact)
        return lambda value, _: Seen(_checked(value, ty))

    def _function(self, ty: Type, rho: RelationEnvironment, exact: bool) -> View:
        domains = []
        while isinstance(ty, Arrow | Lolli):
            domains.append(ty.domain)
            ty = ty.codomain
        later = self.choose.reserved()

        @cache
        def drawn() -> list[Related]:
            """Draws the arguments when they are first needed.

            Their type may be empty, which is no obstacle as long as there is no function to call.
            """
            arguments = later(lambda: [self.related(domain, rho) for domain in domains])
            if exact:
                self._arguments += [
                    partial(self._argument, domain, rho, argument)
                    for domain, argument in zip(domains, arguments, strict=True)
                ]
            return arguments

        result = self.view(ty, rho, exact)
        return lambda value, side: result(applied(value, [a(side) for a in drawn()]), side)

    def _argument(self, ty: Type, rho: RelationEnvironment, argument: Related, side: Side) -> str:
        return self._text(ty, rho, argument(side), side)

    def _quantified(self, ty: Quantified, rho: RelationEnvironment, exact: bool) -> View:
        variable = TypeVariable(ty.name, HERE, ty.computation)
        relation: Pairs | Homomorphism
        standing: Type = Free(variable)
        name = ty.name
        if ty.computation and self.choose.below(4) < 3:
            targets = None if self.only_free else self.algebras
            relation = self.choose.grouped(
                lambda: Homomorphism(self.programs, self.observe, targets)
            )
            algebras = relation.algebras
        else:
            relation = self.choose.grouped(lambda: Pairs.drawn(self.choose))
            algebras = (FreeAlgebra(self.monad),) * 2
            if ty.computation:  # !R is admissible for every R
                variable = TypeVariable(ty.name, HERE, computation=False)
                standing, name = types.bang(Free(variable)), f"{name} = !R, where R"
        if exact:
            self._relations.append(partial(relation.lines, name))
        body = types.instantiate(ty, standing)
        view = self.view(body, {**rho, variable: relation}, exact)
        if not ty.computation or (self.only_free and not rho):
            return view
        return lambda value, side: view(at_algebra(value, algebras[side], ty.body), side)


def _items(value: object, ty: Type) -> tuple[object, ...]:
    """Any iterable will do, since `zip`, `filter` and `reversed` give no sequences."""
    if isinstance(value, Iterable):
        items = tuple(value)
        if not isinstance(ty, TupleType) or len(items) == len(ty.items):
            return items
    raise _mistyped(value, ty)


def _checked(value: object, ty: Type) -> object:
    try:
        return admit(value, ty) if is_data(ty) else value
    except Mismatch:
        raise _mistyped(value, ty) from None


def _mistyped(value: object, ty: Type) -> PETypeError:
    return PETypeError._at(
        f"the value under test gives {describe(value)} in place of a `{ty}`",
        "Correct the Python value, or the type given for it.",
    )
