"""The rules that make computations, and stacks."""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl._forms.calculus import bang
from pe_dsl._forms.calculus.bodies import term_variable
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Axiom
from pe_dsl._kernel.terms import Usage
from pe_dsl._support.errors import public
from pe_dsl.cbpv._binding import Abstracted, as_body, bind, instance
from pe_dsl.cbpv._notation import APPLICATION, ATOM, BINDER, PhraseText
from pe_dsl.cbpv._phrases import (
    Computation,
    Stack,
    Value,
    as_computation,
    as_head,
    as_value,
    misplaced_hole,
    require_former,
    require_type,
)
from pe_dsl.cbpv._types import (
    A2,
    B2,
    BOOL,
    A,
    B,
    Base,
    F,
    Fn,
    Product,
    Sum,
    U,
    With,
    as_computation_type,
    as_value_type,
)
from pe_dsl.encodings import computation as encoded


@public
def ret(value: Value[A]) -> Computation[F[A]]:
    """V : A  gives  return V : F A.

    >>> from pe_dsl.cbpv import lit
    >>> ret(lit(1)).type
    F Int
    """
    as_value(value, "the argument of `ret`")
    notation = PhraseText(APPLICATION, "return {4}", value._notation)
    return Computation._make(F(value.type), bang.ret(value._term), notation)


@public
def to(first: Computation[F[A]], body: Callable[[Value[A]], Computation[B]]) -> Computation[B]:
    """M : F A  and  x:A ⊢ N : B  give  M to x. N : B.

    >>> from pe_dsl.cbpv import lit
    >>> to(ret(lit(1)), lambda x: ret(x))
    return 1 to x. return x
    """
    role = "the first argument of `to`"
    require_former(as_head(first, role), F, role, "F A")
    return sequence(first, bind([first.type.result], body, "to"))


def sequence(first: Computation[F[A]], rest: Abstracted[B]) -> Computation[B]:
    notation = PhraseText(BINDER, "{1} to {0}. {0}", first._notation, *rest.parts)
    return Computation._make(rest.type, instance(first._term, rest.type, rest.function), notation)


@public
def force(value: Value[U[B]]) -> Computation[B]:
    """V : U B  gives  force V : B. Its translation is that of V.

    >>> from pe_dsl.cbpv import lit, thunk
    >>> force(thunk(ret(lit(1)))).type
    F Int
    """
    role = "the argument of `force`"
    require_former(as_value(value, role), U, role, "U B")
    notation = PhraseText(APPLICATION, "force {4}", value._notation)
    return Computation._make(value.type.computation, value._term, notation)


@public
def lam(type: A, body: Callable[[Value[A]], Computation[B]]) -> Computation[Fn[A, B]]:
    """x:A ⊢ M : B  gives  λx. M : A → B.

    >>> from pe_dsl.cbpv import INT
    >>> lam(INT, lambda x: ret(x))
    λx:Int. return x
    """
    return abstraction(
        type, bind([as_value_type(type, "the first argument of `lam`")], body, "lam")
    )


def abstraction(domain: A, body: Abstracted[B]) -> Computation[Fn[A, B]]:
    name, rest = body.parts
    notation = PhraseText(BINDER, "λ{0}:{0}. {0}", name, domain._notation, rest)
    return Computation._make(Fn(domain, body.type), body.function, notation)


@public
def let(value: Value[A], body: Callable[[Value[A]], Computation[B]]) -> Computation[B]:
    """V : A  and  x:A ⊢ M : B  give  let V be x. M : B.

    >>> from pe_dsl.cbpv import lit
    >>> let(lit(1), lambda x: ret(x))
    let 1 be x. return x
    """
    return naming(value, bind([as_value(value, "the first argument of `let`").type], body, "let"))


def naming(value: Value[A], rest: Abstracted[B]) -> Computation[B]:
    notation = PhraseText(BINDER, "let {0} be {0}. {0}", value._notation, *rest.parts)
    return Computation._make(rest.type, rules.apply(rest.function, value._term), notation)


@public
def split(
    value: Value[Product[A, A2]], body: Callable[[Value[A], Value[A2]], Computation[B]]
) -> Computation[B]:
    """V : A × A′  and  x:A, y:A′ ⊢ M : B  give  split V as (x, y). M : B.

    >>> from pe_dsl.cbpv import lit, pair
    >>> split(pair(lit(1), lit(2)), lambda x, y: ret(y))
    split (1, 2) as (_, y). return y
    """
    role = "the first argument of `split`"
    require_former(as_value(value, role), Product, role, "A × A′")
    rest = bind([value.type.left, value.type.right], body, "split")
    notation = PhraseText(BINDER, "split {0} as ({0}, {0}). {0}", value._notation, *rest.parts)
    return Computation._make(rest.type, instance(value._term, rest.type, rest.function), notation)


@public
def case(
    value: Value[Sum[A, A2]],
    left: Callable[[Value[A]], Computation[B]],
    right: Callable[[Value[A2]], Computation[B]],
) -> Computation[B]:
    """V : A + A′,  x:A ⊢ M : B  and  y:A′ ⊢ N : B  give  case V of (inl x. M | inr y. N) : B.

    >>> from pe_dsl.cbpv import STR, inl, lit
    >>> case(inl(lit(1), STR), lambda n: ret(n), lambda s: ret(lit(0)))
    case inl 1 of (inl n. return n | inr _. return 0)
    """
    role = "the first argument of `case`"
    require_former(as_value(value, role), Sum, role, "A + A′")
    first, second = bind([value.type.left], left, "case"), bind([value.type.right], right, "case")
    require_type(second, first.type, "the second branch of `case`, like the first,")
    template = "case {0} of (inl {0}. {0} | inr {0}. {0})"
    notation = PhraseText(BINDER, template, value._notation, *first.parts, *second.parts)
    term = instance(value._term, first.type, first.function, second.function)
    return Computation._make(first.type, term, notation)


@public
def if_(
    condition: Value[Base[bool]], then: Computation[B], otherwise: Computation[B]
) -> Computation[B]:
    """V : Bool  and  M, N : B  give  if V then M else N : B.

    >>> from pe_dsl.cbpv import lit
    >>> if_(lit(True), ret(lit(1)), ret(lit(2)))
    if True then return 1 else return 2
    """
    require_type(as_value(condition, "the condition of `if_`"), BOOL, "the condition of `if_`")
    for branch in then, otherwise:
        as_computation(branch, "a branch of `if_`")
    require_type(otherwise, then.type, "the second branch of `if_`, like the first,")
    parts = condition._notation, then._notation, otherwise._notation
    term = rules.branch(condition._term, then._term, otherwise._term)
    return Computation._make(
        then.type, term, PhraseText(BINDER, "if {0} then {1} else {0}", *parts)
    )


@public
def both(left: Computation[B], right: Computation[B2]) -> Computation[With[B, B2]]:
    """M : B  and  N : B′  give  ⟨M, N⟩ : B & B′. Only the side that is projected runs.

    >>> from pe_dsl.cbpv import lit
    >>> both(ret(lit(1)), ret(lit("a"))).type
    F Int & F Str
    """
    role = "a side of `both`"
    ty = With(as_computation(left, role).type, as_computation(right, role).type)
    notation = PhraseText(ATOM, "⟨{0}, {0}⟩", left._notation, right._notation)
    return Computation._make(ty, encoded.pair(left._term, right._term), notation)


@public
def fst(product: Computation[With[B, B2]]) -> Computation[B]:
    """M : B & B′  gives  fst M : B.

    >>> from pe_dsl.cbpv import lit
    >>> fst(both(ret(lit(1)), ret(lit("a")))).type
    F Int
    """
    role = "the argument of `fst`"
    require_former(as_head(product, role), With, role, "B & B′")
    notation = PhraseText(APPLICATION, "fst {4}", product._notation)
    return Computation._make(product.type.left, encoded.fst(product._term), notation)


@public
def snd(product: Computation[With[B, B2]]) -> Computation[B2]:
    """M : B & B′  gives  snd M : B′.

    >>> from pe_dsl.cbpv import lit
    >>> snd(both(ret(lit(1)), ret(lit("a")))).type
    F Str
    """
    role = "the argument of `snd`"
    require_former(as_head(product, role), With, role, "B & B′")
    notation = PhraseText(APPLICATION, "snd {4}", product._notation)
    return Computation._make(product.type.right, encoded.snd(product._term), notation)


@public
def fix(type: B, body: Callable[[Value[U[B]]], Computation[B]]) -> Computation[B]:
    """x:U B ⊢ M : B  gives  fix x. M : B, where x is the thunk of the whole.

    >>> from pe_dsl.cbpv import INT
    >>> fix(F(INT), lambda again: force(again))
    fix again. force again
    """
    rest = bind([U(as_computation_type(type, "the first argument of `fix`"))], body, "fix")
    require_type(rest, type, "the body of `fix`")
    term = instance(rules.axiom(Axiom.FIX), type, rest.function)
    return Computation._make(type, term, PhraseText(BINDER, "fix {0}. {0}", *rest.parts))


@public
def stack(type: B, body: Callable[[Computation[B]], Computation[B2]]) -> Stack[B, B2]:
    """A stack, written as what it does to a computation: its hole becomes a linear variable.

    >>> from pe_dsl.cbpv import INT, lit, translate
    >>> rest = stack(Fn(INT, F(INT)), lambda hole: to(hole(lit(1)), lambda x: ret(x)))
    >>> rest
    [·] 1 to x. return x
    >>> translate(rest).type
    (Int → !Int) ⊸ !Int
    """
    as_computation_type(type, "the first argument of `stack`")
    function = as_body(body, 1, "stack")
    with term_variable(function, type._translation, Usage.LINEAR) as variable:
        hole = Computation._make(type, rules.use(variable), PhraseText(ATOM, "[·]"))
        filled = as_head(function(hole), "the body of `stack`")
        if variable not in filled._term._stoup:
            raise misplaced_hole(f"the hole `{variable.name}` of a stack is never used")
        term = rules.abstract(variable, filled._term)
    return Stack._make(type, filled.type, term, filled._notation)
