"""Free theorems: Figure 3 written out for one type, and then for graphs in place of relations."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from pe_dsl._forms.calculus.types import as_type
from pe_dsl._kernel import scope, types
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.types import (
    Arrow,
    Free,
    Lolli,
    Quantified,
    SeqType,
    TupleType,
    Type,
    TypeVariable,
)
from pe_dsl._printing.displayed import Displayed
from pe_dsl._printing.formulas import (
    NEWLINE,
    Break,
    Formula,
    Level,
    Phrase,
    Token,
    TokenStyle,
    joined,
    operand,
)
from pe_dsl._printing.layout import formula
from pe_dsl._support.errors import BudgetError, public
from pe_dsl._support.source import HERE
from pe_dsl._support.traversal import postorder

_LARGEST = 800  # which also keeps the recursion within Python's limit
_T = Token(TokenStyle.VARIABLE, "t")


@dataclass(frozen=True, slots=True, repr=False, eq=False)
class TheoremForm(Displayed):
    """One form of a free theorem, about a value `t`."""

    _text: Formula

    def _formula(self) -> Formula:
        return self._text


@dataclass(frozen=True, slots=True, repr=False, eq=False)
class FreeTheorem(Displayed):
    """What every `t` of a `type` satisfies: in `relational` form, and `equational` if it has one.

    `pe_dsl.display` writes it, or either form, as ASCII, LaTeX or HTML.

    >>> from pe_dsl import INT, Fn, Forall
    >>> free_theorem(Forall(lambda X: Fn(X, INT))).equational
    ∀f:X1 → X2. ∀x:X1. t(x) = t(f(x))
    """

    __module__ = "pe_dsl.parametricity"
    type: Type
    relational: TheoremForm
    equational: TheoremForm | None

    def _formula(self) -> Formula:
        def indented(statement: TheoremForm) -> Phrase:
            return Phrase(Break(2, flat=None), statement._text)

        header = _prose("For every"), " ", _T, " : ", formula(self.type), ","
        parts: list[Formula | Break] = [*header, indented(self.relational)]
        if self.equational is not None:
            parts += [NEWLINE, _prose("and in particular"), indented(self.equational)]
        return Phrase(*parts)


def _prose(text: str) -> Token:
    return Token(TokenStyle.PROSE, text)


def _call(function: Formula, argument: Formula) -> Phrase:
    return Phrase(operand(function, Level.ATOM), "(", argument, ")")


def _equal(left: Formula, right: Formula) -> Phrase:
    return Phrase(left, " = ", right, level=Level.COMPARISON)


def _typed(name: Formula, ty: Type) -> Phrase:
    return Phrase(name, ":", operand(formula(ty), Level.ARROW))


def _for_all(*bound: Formula) -> Phrase:
    return Phrase("∀", joined(", ", bound), ".")


def _given(premise: Formula) -> Phrase:
    return Phrase(operand(premise, Level.COMPARISON), " ⇒")


def _sentence(prefix: Sequence[Formula], conclusion: Formula) -> Formula:
    if not prefix:
        return conclusion
    parts = [part for item in prefix for part in (item, Break(2, soft=True))]
    return Phrase(*parts, conclusion, level=Level.BINDER)


class _StatementWriter:
    """The names of one statement, and the two instances of each of its type variables."""

    def __init__(self, ty: Type) -> None:
        self._taken = {"t"} | {variable.name for variable in scope.members(ty._free)}
        self.sides: tuple[dict[Variable, Type], dict[Variable, Type]] = ({}, {})

    def fresh(self, stems: Sequence[str], suffixes: Sequence[str] = ("",)) -> list[str]:
        """A stem that is new with each of the suffixes."""
        numbered = (f"{stems[0]}{count}" for count in itertools.count(3))
        options = ([stem + end for end in suffixes] for stem in itertools.chain(stems, numbered))
        names = next(filter(self._taken.isdisjoint, options))
        self._taken.update(names)
        return names

    def variables(self, ty: Type, count: int) -> list[Token]:
        stems = "kpq" if isinstance(ty, Arrow | Lolli) else "mno" if ty.is_computation else "xyzw"
        names = self.fresh(stems, ("1", "2") if count == 2 else ("",))
        return [Token(TokenStyle.VARIABLE, name) for name in names]

    def open(self, ty: Quantified) -> tuple[TypeVariable, Type, list[Type]]:
        """The variable, the body, and the variable's two instances."""
        variable = TypeVariable(ty.name, HERE, ty.computation)
        names = self.fresh([ty.name, *"XYZ"], ("1", "2"))
        instances: list[Type] = [Free(TypeVariable(n, HERE, ty.computation)) for n in names]
        for side, instance in zip(self.sides, instances, strict=True):
            side[variable] = instance
        return variable, types.instantiate(ty, Free(variable)), instances

    def varies(self, ty: Type) -> bool:
        """Whether the type has a variable of the theorem. If not, its relation is equality."""
        return any(variable in self.sides[0] for variable in scope.members(ty._free))

    def at(self, side: int, name: Formula, ty: Type) -> Formula:
        return _typed(name, types.substitute(ty, self.sides[side]))

    def is_open(self, ty: Type, is_root: bool) -> bool:
        """Whether to spell out this quantifier. A `!B` is spelled out only as the whole type."""
        return isinstance(ty, Quantified) and (is_root or types.unbang(ty) is None)


class _Relational(_StatementWriter):
    def __init__(self, ty: Type) -> None:
        super().__init__(ty)
        self.relations: dict[Variable, Type] = {}

    def related(self, ty: Type, left: Formula, right: Formula, is_root: bool = False) -> Formula:
        prefix: list[Formula] = []
        while True:
            if isinstance(ty, Arrow | Lolli):
                if self.varies(ty.domain):
                    x, y = self.variables(ty.domain, 2)
                    prefix.append(_for_all(self.at(0, x, ty.domain), self.at(1, y, ty.domain)))
                    prefix.append(_given(self.related(ty.domain, x, y)))
                else:
                    x = y = self.variables(ty.domain, 1)[0]
                    prefix.append(_for_all(_typed(x, ty.domain)))
                ty, left, right = ty.codomain, _call(left, x), _call(right, y)
            elif isinstance(ty, Quantified) and self.is_open(ty, is_root):
                variable, ty, (one, two) = self.open(ty)
                name = self.fresh("QPO" if variable.computation else "RSUV")[0]
                self.relations[variable] = Free(TypeVariable(name, HERE, variable.computation))
                kind = (_prose("admissible"), " ") if variable.computation else ()
                between = formula(one), " × ", formula(two)
                relation = Phrase(*kind, formula(self.relations[variable]), " ⊆ ", *between)
                prefix.append(_for_all(formula(one), formula(two), relation))
                left = Phrase(left, "[", formula(one), "]")
                right = Phrase(right, "[", formula(two), "]")
            elif self.varies(ty):
                lifted = operand(formula(types.substitute(ty, self.relations)), Level.FORMER)
                member = Phrase("(", left, ", ", right, ") ∈ ", lifted, level=Level.COMPARISON)
                return _sentence(prefix, member)
            else:
                return _sentence(prefix, _equal(left, right))
            is_root = False


class _NoEquation(Exception):
    """The relation of some type is not the graph of a function."""


class _Equational(_StatementWriter):
    """Each relation is the graph of a function, and each admissible one that of a homomorphism."""

    def __init__(self, ty: Type) -> None:
        super().__init__(ty)
        self.functions: dict[Variable, Formula] = {}

    def action(self, ty: Type) -> Formula:
        """The function whose graph the relation of `ty` is."""
        if not self.varies(ty):
            return Token(TokenStyle.CONSTANT, "id")
        match ty:
            case Free(variable):
                return self.functions[variable]
            case SeqType(element):
                return _call(Token(TokenStyle.CONSTANT, "map"), self.action(element))
            case TupleType(items):
                factors = [operand(self.action(item), Level.ATOM) for item in items]
                return Phrase(joined(" × ", factors), level=Level.PRODUCT)
        if (result := types.unbang(ty)) is None:
            raise _NoEquation
        return _call(Token(TokenStyle.CONSTANT, "fmap"), self.action(result))

    def image(self, ty: Type, value: Formula) -> Formula:
        return _call(self.action(ty), value) if self.varies(ty) else value

    def equation(self, ty: Type, left: Formula, right: Formula, is_root: bool = False) -> Formula:
        """The equation that says that `left` and `right` are related at a type.

        Only at the root may the type have quantifiers, or functions among its arguments.
        """
        is_theorem = is_root
        prefix: list[Formula] = []
        while True:
            if isinstance(ty, Arrow | Lolli):
                x, y = self.argument(ty.domain, prefix, is_theorem)
                ty, left, right = ty.codomain, _call(left, x), _call(right, y)
            elif isinstance(ty, Quantified) and is_theorem and self.is_open(ty, is_root):
                variable, ty, (one, two) = self.open(ty)
                name = Token(
                    TokenStyle.VARIABLE, self.fresh("hij" if variable.computation else "fge")[0]
                )
                self.functions[variable] = name
                arrow = Lolli(one, two) if variable.computation else Arrow(one, two)
                prefix.append(_for_all(_typed(name, arrow)))
            else:
                return _sentence(prefix, _equal(self.image(ty, left), right))
            is_root = False

    def argument(self, ty: Type, prefix: list[Formula], functions: bool) -> tuple[Formula, Formula]:
        """Two related arguments. The variables and premises that they need go in `prefix`."""
        if not (functions and isinstance(ty, Arrow | Lolli) and self.varies(ty)):
            (x,) = self.variables(ty, 1)
            prefix.append(_for_all(self.at(0, x, ty)))
            return x, self.image(ty, x)
        if not self.varies(ty.codomain):
            (k,) = self.variables(ty, 1)
            prefix.append(_for_all(self.at(1, k, ty)))
            return _composed(k, self.action(ty.domain)), k
        if not self.varies(ty.domain) and not isinstance(ty.codomain, Arrow | Lolli):
            (k,) = self.variables(ty, 1)
            prefix.append(_for_all(self.at(0, k, ty)))
            return k, _composed(self.action(ty.codomain), k)
        one, two = self.variables(ty, 2)
        prefix.append(_for_all(self.at(0, one, ty), self.at(1, two, ty)))
        prefix.append(_given(self.equation(ty, one, two)))
        return one, two


def _composed(after: Formula, before: Formula) -> Formula:
    parts = operand(after, Level.ATOM), " ∘ ", operand(before, Level.ATOM)
    return Phrase(*parts, level=Level.PRODUCT)


@public
def free_theorem(type: Type) -> FreeTheorem:
    """What relational parametricity says of every value of `type`.

    >>> from pe_dsl import Fn, Forall, SeqOf
    >>> free_theorem(Forall(lambda X: Fn(SeqOf(X), SeqOf(X)))).equational
    ∀f:X1 → X2. ∀x:Seq X1. map(f)(t(x)) = t(map(f)(x))
    """
    ty = as_type(type, "the argument of `free_theorem`")
    sizes: dict[int, int] = {}
    for part in postorder(ty, lambda part: part._parts):
        sizes[id(part)] = 1 + sum(sizes[id(inner)] for inner in part._parts)
    if sizes[id(ty)] > _LARGEST:
        raise BudgetError._at(
            f"the type has more than {_LARGEST} parts",
            "Its theorem would repeat each argument's type, and be too long to read.",
        )
    relational = TheoremForm(_Relational(ty).related(ty, _T, _T, is_root=True))
    try:
        equational = TheoremForm(_Equational(ty).equation(ty, _T, _T, is_root=True))
    except _NoEquation:
        return FreeTheorem(ty, relational, None)
    return FreeTheorem(ty, relational, equational)
