"""Each premise of Levy's rules is checked, and the error speaks of CBPV."""

import operator

import pytest

import pe_dsl as pe
from pe_dsl import KindError, PETypeError, ScopeError, StoupError, cbpv, interpret, run
from pe_dsl.cbpv import (
    BOOL,
    INT,
    STR,
    UNIT,
    Base,
    F,
    Fn,
    Product,
    Sum,
    U,
    With,
    algebraic,
    both,
    case,
    compute,
    fix,
    force,
    fst,
    if_,
    inl,
    inr,
    lam,
    let,
    lit,
    pair,
    perform,
    ret,
    snd,
    source,
    split,
    stack,
    thunk,
    to,
    translate,
)
from pe_dsl.effects import Error, fail, or_
from pe_dsl.monads import ExceptionMonad, Ok

ONE, M = lit(1), ret(lit(1))
IDENTITY = lam(INT, lambda x: ret(x))
SHOUT = pe.operation("shout", pe.STR, returns=pe.UNIT)


def refusal(error, build):
    with pytest.raises(error) as caught:
        build()
    assert type(caught.value) is error
    problem, place, *advice = str(caught.value).split("\n")
    assert "test_checking.py" in place
    return " ".join([problem, *advice])


@pytest.mark.parametrize(
    ("error", "build", "message"),
    [
        (KindError, lambda: U(INT), "computation type of CBPV, but got the value type `Int`"),
        (KindError, lambda: F(F(INT)), "value type of CBPV, but got the computation type `F Int`"),
        (KindError, lambda: Fn(F(INT), F(INT)), "the domain of `Fn`"),
        (KindError, lambda: Fn(INT, INT), "the codomain of `Fn`"),
        (KindError, lambda: Sum(INT, F(INT)), "each side of `Sum`"),
        (KindError, lambda: Product(F(INT), INT), "each side of `Product`"),
        (KindError, lambda: With(F(INT), U(F(INT))), "each side of `With`"),
        (KindError, lambda: lam(F(INT), ret), "`U(B)`"),
        (KindError, lambda: inl(ONE, F(INT)), "the second argument of `inl`"),
        (KindError, lambda: inr(F(INT), ONE), "the first argument of `inr`"),
        (KindError, lambda: fix(INT, force), "the first argument of `fix`"),
        (KindError, lambda: stack(INT, lambda hole: hole), "the first argument of `stack`"),
        (KindError, lambda: ret(M), "must be a value, but got a computation of type `F Int`"),
        (KindError, lambda: IDENTITY(M), "suspend it with `thunk`"),
        (KindError, lambda: pair(ONE, M), "each side of `pair`"),
        (KindError, lambda: force(M), "the argument of `force` must be a value"),
        (KindError, lambda: let(M, ret), "the first argument of `let` must be a value"),
        (KindError, lambda: thunk(ONE), "must be a computation, but got a value of type `Int`"),
        (KindError, lambda: lam(INT, lambda x: x), "the body of `lam` must be a computation"),
        (KindError, lambda: to(thunk(M), ret), "Run the thunk with `force`"),
        (KindError, lambda: thunk(IDENTITY)(ONE), "Run the thunk with `force`"),
        (KindError, lambda: both(M, ONE), "a side of `both`"),
        (PETypeError, lambda: force(ONE), "must have a type `U B`, but has type `Int`"),
        (PETypeError, lambda: to(IDENTITY, ret), "a type `F A`, but has type `Int → F Int`"),
        (PETypeError, lambda: M(ONE), "bind it with `to`"),
        (PETypeError, lambda: IDENTITY(thunk(M)), "type `Int`, but has type `U (F Int)`"),
        (PETypeError, lambda: IDENTITY(lit(True)), "type `Int`, but has type `Bool`"),
        (PETypeError, lambda: fst(M), "a type `B & B′`"),
        (PETypeError, lambda: snd(IDENTITY), "a type `B & B′`"),
        (PETypeError, lambda: split(inl(ONE, INT), lambda x, y: M), "but has type `Int + Int`"),
        (PETypeError, lambda: case(pair(ONE, ONE), ret, ret), "but has type `Int × Int`"),
        (PETypeError, lambda: case(inl(ONE, STR), ret, ret), "`F Int`, but has type `F Str`"),
        (PETypeError, lambda: if_(ONE, M, M), "must have type `Bool`"),
        (PETypeError, lambda: if_(lit(True), M, IDENTITY), "the second branch of `if_`"),
        (PETypeError, lambda: fix(F(STR), lambda _: M), "the body of `fix` must have type `F Str`"),
        (PETypeError, lambda: algebraic(or_, F(STR), M, M), "must have type `F Str`"),
        (PETypeError, lambda: stack(F(STR), lambda hole: hole)(M), "what fills the hole"),
        (PETypeError, lambda: compute(str, thunk(M), returns=STR), "must be a base type"),
        (PETypeError, lambda: compute(str, ONE, returns=Sum(INT, INT)), "must be a base type"),
    ],
)
def test_a_broken_premise_is_refused_in_the_words_of_cbpv(error, build, message):
    text = refusal(error, build)
    assert message in text
    assert not {"!", "∀", "⊸"} & set(text)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: F(pe.INT), "the PE type `Int`"),
        (lambda: U(int), "Build one with `F`"),
        (lambda: F(source.Fn(INT, INT)), "the source type `Int → Int`"),
        (lambda: Base(3), "needs a class"),
        (lambda: ret(1), "`lit` makes a Python object a value"),
        (lambda: ret(source.lit(1)), "a source expression"),
        (lambda: thunk(pe.ret(1)), "a PE term of type `!Int`"),
        (lambda: thunk(stack(F(INT), lambda hole: hole)), "a stack from `F Int` to `F Int`"),
        (lambda: to(M, IDENTITY), "write `lambda x: …`"),
        (lambda: split(pair(ONE, ONE), lambda x: M), "2 parameters"),
        (lambda: lit(ONE), "plain Python data"),
        (lambda: lit((ONE, ONE)), "`pair`"),
        (lambda: compute(3, returns=INT), "`compute` needs a Python function"),
        (lambda: compute(lambda x, y: x, ONE, returns=INT), "`compute` needs a Python function"),
        (lambda: perform(SHOUT, ONE, returns=UNIT), "of type `Int → !Unit`"),
        (lambda: perform(lambda: 3, returns=INT), "what the effect of `perform` gives"),
        (lambda: perform(fail, returns=INT), "`algebraic`"),
        (lambda: algebraic(or_, F(INT), M), "an algebraic operation on 1 computation"),
        (lambda: translate(3), "`translate` needs"),
        (lambda: translate(source.lit(1)), "`by_value`"),
        (lambda: cbpv.Value(), "not made directly"),
        (lambda: cbpv.ValueType(), "not made directly"),
        (lambda: cbpv.ComputationType(), "not made directly"),
        (lambda: lam(BOOL, lambda b: M if b else ret(lit(2))), "`if_"),
        (lambda: lam(INT, lambda n: ret(lit(n == 0))), "is compared by Python"),
        (lambda: lam(INT, lambda n: ret(lit(n != 0))), "is compared by Python"),
        (lambda: lam(INT, lambda n: ret(lit(f"{n}"))), "is formatted"),
        (lambda: lam(INT, lambda n: ret(n + 1)), "`compute"),
    ],
)
def test_what_is_not_cbpv_gets_a_named_error(build, message):
    assert message in refusal(PETypeError, build)


@pytest.mark.parametrize(
    ("body", "where"),
    [
        (lambda hole: M, "never used"),
        (lambda hole: to(hole, lambda _: hole), "the body of `to`"),
        (lambda hole: to(M, lambda _: hole), "the body of `to`"),
        (lambda hole: force(thunk(hole)), "the argument of `thunk`"),
        (lambda hole: lam(INT, lambda _: hole), "the body of `lam`"),
        (lambda hole: both(hole, hole), "a side of `both`"),
        (lambda hole: if_(lit(True), hole, hole), "a branch of `if_`"),
        (lambda hole: algebraic(or_, F(INT), hole, hole), "a branch of `algebraic`"),
        (lambda hole: perform(translate(hole), returns=INT), "the effect of `perform`"),
        (lambda hole: stack(F(INT), lambda inner: hole)(M), "`inner` of a stack is never used"),
    ],
)
def test_the_hole_of_a_stack_runs_first_and_once(body, where):
    text = refusal(StoupError, lambda: stack(F(INT), body))
    assert where in text
    assert "of a stack" in text


@pytest.mark.parametrize("use", [ret, lambda x: pair(x, x), lambda x: case(inl(x, INT), ret, ret)])
def test_a_variable_cannot_outlive_its_binder(use):
    saved = []
    lam(INT, lambda leak: saved.append(leak) or M)
    with pytest.raises(ScopeError, match="`leak`"):
        use(saved[0])


@pytest.mark.parametrize("engine", [run, interpret])
def test_perform_takes_a_scoped_effect_of_thunks(engine):
    oops = Error("oops")
    raised = thunk(algebraic(oops.raise_, F(INT)))
    caught = perform(lambda a, b: oops.catch(a, lambda _: b), raised, thunk(M), returns=INT)
    assert engine(translate(caught), ExceptionMonad()) == Ok(1)


@pytest.mark.parametrize(
    ("phrase", "text"),
    [
        (Fn(U(Fn(INT, F(INT))), With(F(INT), F(INT))), "U (Int → F Int) → F Int & F Int"),
        (With(Fn(INT, F(INT)), F(Product(INT, INT))), "(Int → F Int) & F (Int × Int)"),
        (to(to(M, lambda x: ret(x)), lambda _: M), "(return 1 to x. return x) to _. return 1"),
        (to(M, lambda x: to(ret(x), lambda _: M)), "return 1 to x. return x to _. return 1"),
        (IDENTITY(ONE), "(λx:Int. return x) 1"),
        (
            lam(INT, lambda x: (lambda y: lam(INT, lambda x: ret(pair(y, x))))(x)),
            "λx:Int. λx1:Int. return (x, x1)",
        ),
        (snd(both(M, ret(inr(INT, lit("{0}"))))), "snd ⟨return 1, return (inr '{0}')⟩"),
        (compute(operator.add, ONE, ONE, returns=INT), "add(1, 1)"),
        (perform(SHOUT, lit("a"), returns=UNIT), "shout('a')"),
        (
            stack(F(INT), lambda hole: to(hole, lambda x: ret(x)))(M),
            "return 1 • ([·] to x. return x)",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_phrases_print_in_levys_notation(phrase, text):
    assert repr(phrase) == f"{phrase}" == text
