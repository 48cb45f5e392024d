"""A common mistake in building a term is told what to write instead."""

import re
import traceback

import pytest

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    Lam,
    PEError,
    do,
    for_each,
    if_,
    lam,
    let,
    lit,
    map_,
    operation,
    prim,
    rec,
    ret,
    when,
)
from pe_dsl.effects import Error, choose, fail
from pe_dsl.encodings import value

M = Bang(INT)
oops = Error("oops", STR)
log = operation("log", STR, returns=UNIT)
identity = Lam(lambda X: lam(X, lambda x: x))
successor = lam(INT, lambda n: ret(n + 1))

MISTAKES = [
    (lambda: let(log("a"), log("b")), "such as `lambda _: …`"),
    (lambda: let(ret("a"), successor), "must be a function on `Str`"),
    (lambda: for_each([1], log("a")), "the body of `for_each` must be a function on `Int`"),
    (lambda: oops.catch(ret(1), ret(2)), "for `catch` must be a function on `Str`"),
    (lambda: let(log("a"), lambda: log("b")), "Name one that you do not use `_`"),
    (lambda: rec(INT, returns=INT)(lambda n: n), "first parameter is the function itself"),
    (lambda: identity(1), "`1` is short for the polymorphic type `∀X. X → X`"),
    (lambda: identity + 1, "`1` is short for"),
    (lambda: lam(identity.type, lambda f: 1) + 1, "`1` is short for"),
    (lambda: lam(value.Zero, lambda z: z + 1), "`0` is short for"),
    (lambda: fail(), "a computation that never returns"),
    (lambda: oops.raise_[M], "a computation that never returns"),
    (lambda: if_(True, ret(1), do(lambda: ret(2))), "`return (yield from m)`"),
    (lambda: when(True, ret(1)), "To drop the result"),
    (lambda: if_(lit(1), 1, 2), "`n != 0`"),
    (lambda: log(1), "`to_str(x)`"),
    (lambda: log("a", "b"), "`Str → !Unit` is given 2 arguments"),
    (lambda: Lam(lambda X: lam(X, lambda x: x + 1)), "take the operator as a parameter"),
    (lambda: choose({1, 2}), "`list(…)`"),
    (lambda: map_(lambda x: x, [1]), "the first argument of `map_` must be a sequence"),
    (lambda: prim(INT, returns=INT), "The function comes first"),
]


@pytest.mark.parametrize(("mistake", "advice"), MISTAKES)
def test_a_mistake_in_a_form_is_told_its_cure(mistake, advice):
    with pytest.raises(PEError, match=re.escape(advice)) as caught:
        mistake()
    assert {frame.filename for frame in traceback.extract_tb(caught.tb)} == {__file__}
