"""Figure 1: the typing rules, each a function from its premises to its conclusion.

A rule with a stoup Δ also covers the empty one. The side condition X ∉ ftv(Γ, Δ) needs no test
of its own: X is newer than every variable in scope outside its binder.
"""

from __future__ import annotations

from pe_dsl._kernel import scope, types
from pe_dsl._kernel.constants import Axiom, Builtin, Handling, Literal, Operation, Primitive
from pe_dsl._kernel.scope import in_scope, join
from pe_dsl._kernel.terms import (
    Abs,
    App,
    Constant,
    Definition,
    If,
    Program,
    Term,
    TermVariable,
    TypeAbs,
    TypeApp,
    Usage,
    Var,
)
from pe_dsl._kernel.types import BOOL, Arrow, Bound, Lolli, Quantified, Type, TypeVariable
from pe_dsl._support.errors import PETypeError, StoupError, wording
from pe_dsl._support.source import Site

_LINEARITY = {
    Usage.LINEAR: "A linear variable must run first and exactly once",
    Usage.COMMUTATIVE: "A linear variable must be used exactly once",
}
_USE_LAM = "Use `lam` if the function need not be linear."
_FROM_BASE_TYPES: dict[Type, str] = {
    BOOL: 'Compare the value, as in `n != 0` or `s != ""`.',
    types.STR: "`to_str(x)` makes a value a string.",
}


def use(variable: TermVariable) -> Term:
    """Γ, x:B | – ⊢ x : B  and  Γ | x:A̲ ⊢ x : A̲."""
    linear = variable.usage is not Usage.PLAIN
    if linear:
        types.require_computation(variable.type, f"linear variable `{variable.name}`")
    free = join(variable, variable.type._free)
    return Var(variable, type=variable.type, _free=free, _stoup=(variable,) if linear else ())


def abstract(variable: TermVariable, body: Term) -> Term:
    """Bind a variable by the rule that its usage calls for.

    Γ, x:B | Δ ⊢ t : C      gives  Γ | Δ ⊢ λx:B. t : B → C.
    Γ | x:A̲ ⊢ t : B̲         gives  Γ | – ⊢ λ°x:A̲. t : A̲ ⊸ B̲.
    Γ | Δ, x:A̲ ⊢ t : B̲      gives  Γ | Δ ⊢ λ°x:A̲. t : A̲ ⊸ B̲, in section 8.
    """
    free = scope.bind(variable, join(body._free, variable.type._free))
    if variable.usage is Usage.PLAIN:
        arrow = Arrow(variable.type, body.type)
        return Abs(variable, body, type=arrow, _free=free, _stoup=body._stoup)
    lolli = Lolli(variable.type, body.type, variable.usage is Usage.COMMUTATIVE)
    others = tuple(other for other in body._stoup if other is not variable)
    if others and not lolli.commutative:
        raise misplaced(
            others[0],
            f"inside the linear function of `{variable.name}`",
            "that function's stoup holds its own variable and no other",
        )
    if variable not in body._stoup:
        raise StoupError._at(
            f"linear variable `{variable.name}` is never used",
            f"{_LINEARITY[variable.usage]}: here its effects would be dropped.",
            _USE_LAM,
            site=variable.site,
        )
    return Abs(variable, body, type=lolli, _free=free, _stoup=others)


def apply(function: Term, argument: Term, site: Site | None = None) -> Term:
    """s(t), by the rule for the arrow that s has.

    Γ | Δ ⊢ s : B → C   and  Γ | – ⊢ t : B    give  Γ | Δ ⊢ s(t) : C.
    Γ | – ⊢ s : A̲ ⊸ B̲   and  Γ | Δ ⊢ t : A̲    give  Γ | Δ ⊢ s(t) : B̲.
    Γ | Δ ⊢ s : A̲ ⊸ B̲   and  Γ | Δ′ ⊢ t : A̲   give  Γ | Δ, Δ′ ⊢ s(t) : B̲, in section 8.
    """
    free = join(function._free, argument._free)
    arrow = function_type(function)
    require_type(argument, arrow.domain, "the argument")
    # The ⊸ of section 2 is a value type, so there the function's stoup is empty already.
    for variable in argument._stoup:
        if isinstance(arrow, Arrow):
            why = "a function of `→` type may drop, delay or repeat its argument"
            raise misplaced(variable, "in the argument of an ordinary function", why)
        if variable in function._stoup:
            raise misplaced(variable, "twice", "its effects would happen twice")
    stoup = function._stoup + argument._stoup
    return App(function, argument, site, type=arrow.codomain, _free=free, _stoup=stoup)


def generalise(variable: TypeVariable, body: Term) -> Term:
    """Γ | Δ ⊢ t : B  gives  Γ | Δ ⊢ ΛX. t : ∀X. B, and likewise for X̲."""
    free = scope.bind(variable, body._free)
    ty = types.quantify(variable, body.type)
    return TypeAbs(variable, body, type=ty, _free=free, _stoup=body._stoup)


def specialise(function: Term, argument: Type) -> Term:
    """Γ | Δ ⊢ t : ∀X. B  gives  Γ | Δ ⊢ t(A) : B[A/X]; for ∀X̲, A is a computation type."""
    free = join(function._free, argument._free)
    quantified = function.type
    if not isinstance(quantified, Quantified):
        raise PETypeError._at(
            f"a term of type `{quantified}` is applied to the type `{argument}`",
            "Only a polymorphic term, as made by `Lam` or `CLam`, takes a type argument.",
            "Leave out the `[…]`.",
        )
    if quantified.computation and not argument.is_computation:
        role = f"what stands for `{quantified.name}` in `{quantified}`"
        raise types.not_a_computation(argument, role)
    ty = types.instantiate(quantified, argument)
    return TypeApp(function, argument, type=ty, _free=free, _stoup=function._stoup)


def branch(condition: Term, then: Term, otherwise: Term) -> Term:
    """Γ | – ⊢ c : Bool  and  Γ | Δ ⊢ s, t : B  give  Γ | Δ ⊢ if c then s else t : B."""
    free = join(condition._free, join(then._free, otherwise._free))
    require_type(condition, BOOL, "the condition of `if_`")
    require_type(otherwise, then.type, "the second branch of `if_`, like the first,")
    require_same_stoup(then, otherwise, "branch of `if_`")
    return If(condition, then, otherwise, type=then.type, _free=free, _stoup=then._stoup)


def constant(meaning: Literal | Builtin | Primitive | Operation | Handling, ty: Type) -> Term:
    """Γ | – ⊢ c : B, for a constant declared at B (section 7)."""
    if isinstance(meaning, (Operation, Handling)):
        result = types.signature(ty, meaning.arity)[1]
        if types.unbang(result) is None:
            raise PETypeError._at(f"an operation must end in a type `!R`, not in `{result}`")
    return Constant(meaning, type=ty, _free=in_scope(ty._free), _stoup=())


def axiom(which: Axiom) -> Term:
    """fix : ∀X̲. (X̲ → X̲) → X̲  and  control : ∀X̲. ((X̲ ⊸ 0°) → 0°) ⊸ X̲."""
    x = Bound(0, computation=True)
    zero = Quantified(True, x, "X")
    body = Arrow(Arrow(x, x), x) if which is Axiom.FIX else Lolli(Arrow(Lolli(x, zero), zero), x)
    return Constant(which, type=Quantified(True, body, "X"), _free=None, _stoup=())


def define(name: str, body: Term, linear_if: Operation | None = None) -> Term:
    """Name a closed term. With `linear_if`, ∀X. A̲ → B̲ becomes ∀X. A̲ ⊸ B̲ (Theorem 7.2)."""
    if (variable := scope.newest(body._free)) is not None:
        raise scope.escaped(variable)
    ty = body.type
    if linear_if is not None:
        match ty:
            case Quantified(False, Arrow(domain, codomain), hint):
                ty = Quantified(False, Lolli(domain, codomain), hint)
            case _:
                raise PETypeError._at(f"`{name}` cannot be made linear at the type `{ty}`")
    return Definition(name, body, linear_if, type=ty, _free=None, _stoup=())


def define_program(name: str, body: Term, author: object) -> Program:
    """As `define`, for the term of a Python function."""
    ty = define(name, body).type
    return Program(name, body, None, author, type=ty, _free=None, _stoup=())


def declare_program(name: str, ty: Type, author: object) -> Program:
    """A program whose body is not built yet. Reading the body has its author `complete` it."""
    program = Program(name, None, None, author, type=ty, _free=None, _stoup=())  # type: ignore[arg-type]
    object.__delattr__(program, "body")
    return program


def complete_program(program: Program, body: Term) -> None:
    require_type(define(program.name, body), program.type, f"the body of `{program.name}`")
    object.__setattr__(program, "body", body)


# The premises. A derived form tests them itself, so that its errors speak of that form.


def function_type(function: Term) -> Arrow | Lolli:
    ty = function.type
    if isinstance(ty, (Arrow, Lolli)):
        return ty
    if types.unbang(ty) is not None:
        cure = f"To use what a computation returns, bind it with {wording.running}."
    elif isinstance(ty, Quantified):
        cure = "Give it its type argument first, as in `f[INT](…)`."
    else:
        cure = "Check the number of arguments."
    raise PETypeError._at(
        f"a term of type `{ty}` is applied to an argument",
        "Only a term of type `A → B` or `A ⊸ B` can be applied.",
        cure,
    )


def require_type(term: Term, expected: Type, role: str) -> None:
    if term.type is not expected and term.type != expected:
        problem = f"{role} must have type `{expected}`, but has type `{term.type}`"
        if wording.is_pythons:
            raise PETypeError._at(problem, _correction(term.type, expected))
        advice = "PE converts nothing: the two types must be equal."
        raise PETypeError._at(problem, advice, _conversion(term.type, expected))


def _correction(actual: Type, expected: Type) -> str:
    """What `_conversion` says, for someone who is writing a program in Python."""
    if types.unbang(actual) is not None and types.unbang(expected) is None:
        return "It is a computation, and not its own result: put `await` before it."
    if types.unbang(expected) == actual:
        return "Pass a call of a program or an operation, without awaiting it."
    if expected == types.bang(types.UNIT) and types.unbang(actual) is not None:
        return "To drop the result, write an `if` or a loop, and `await` it there."
    return "Correct the value, or the annotation."


def _conversion(actual: Type, expected: Type) -> str:
    if types.unbang(actual) == expected:
        if types.unbang(expected) is not None:
            return "`@do` wraps what it returns: to end with `m`, write `return (yield from m)`."
        return "Run the computation first, with `let` or `yield from`."
    if types.unbang(expected) == actual:
        return "Make the value a computation with `ret`."
    if isinstance(actual, Quantified) and types.unbang(actual) is None:
        return "If it is polymorphic, give it its type argument, as in `t[A]`."
    if {type(actual), type(expected)} <= {Arrow, Lolli} and actual._parts == expected._parts:
        return (
            "`Fn`, `Lin` and `linear.Lin` are different arrows, "
            "made by `lam`, `llam` and `linear.llam`."
        )
    if expected == types.bang(types.UNIT) and types.unbang(actual) is not None:
        return "To drop the result, write `let(m, lambda _: ret(None))`."
    if isinstance(actual, types.BaseType) and expected in _FROM_BASE_TYPES:
        return _FROM_BASE_TYPES[expected]
    return "Give a term of that type; `prim` brings in a Python function that converts one."


def require_no_stoup(term: Term, where: str, why: str) -> None:
    if term._stoup:
        raise misplaced(term._stoup[0], where, why)


def require_same_stoup(left: Term, right: Term, part: str) -> None:
    for variable in left._stoup + right._stoup:
        if (variable in left._stoup) != (variable in right._stoup):
            raise misplaced(variable, f"in only one {part}", "the other would drop its effects")


def misplaced(variable: TermVariable, where: str, why: str) -> StoupError:
    return StoupError._at(
        f"linear variable `{variable.name}` is used {where}",
        f"{_LINEARITY[variable.usage]}: {why}.",
        f"{_USE_LAM} `{variable.name}` is bound at {variable.site}.",
    )
