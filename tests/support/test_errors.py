import contextlib
import itertools
import traceback
from typing import TypeVar

import pytest

import pe_dsl
from pe_dsl import (
    INT,
    Bang,
    BudgetError,
    DepthError,
    KindError,
    ModelError,
    PEError,
    PETypeError,
    ScopeError,
    StoupError,
    Type,
    lam,
    let,
    lit,
    llam,
    ret,
)
from tests.plain_models import Choices, Total

A = TypeVar("A")
M = Bang(INT)


def test_the_errors_form_the_documented_tree():
    assert all(issubclass(cls, PETypeError) for cls in (KindError, StoupError, ScopeError))
    assert all(
        issubclass(cls, PEError) for cls in (PETypeError, ModelError, DepthError, BudgetError)
    )
    assert issubclass(PETypeError, TypeError)


def test_a_message_gives_the_name_the_place_the_rule_and_the_cure():
    def late(basket):
        return let(ret(1), lambda _: basket)

    line = late.__code__.co_firstlineno
    with pytest.raises(StoupError) as caught:
        llam(M, late)
    assert str(caught.value).splitlines() == [
        "linear variable `basket` is used in the body of a `let`",
        f"  test_errors.py:{line + 1}    return let(ret(1), lambda _: basket)",
        "  A linear variable must run first and exactly once: "
        "here another computation runs before it.",
        "  Use `lam` if the function need not be linear. "
        f"`basket` is bound at test_errors.py:{line}.",
    ]


def test_a_mismatch_gives_both_types():
    with pytest.raises(PETypeError, match="must have type `Int`, but has type `!Int`"):
        lam(INT, lambda x: x)(ret(1))


def test_library_frames_do_not_bury_an_error():
    with pytest.raises(PETypeError) as caught:
        lam(INT, lambda x: let(ret(x), lambda y: ret(y + "a")))
    assert [frame.filename for frame in traceback.extract_tb(caught.tb)] == [__file__] * 3


def test_library_frames_do_not_bury_the_users_own_error():
    with pytest.raises(KeyError) as caught:
        lam(INT, lambda x: let(ret(x), lambda y: {}["missing"]))
    assert [frame.filename for frame in traceback.extract_tb(caught.tb)] == [__file__] * 3


def test_code_without_a_file_still_has_a_place():
    with pytest.raises(PETypeError, match="<prompt>:2"):
        exec(compile("\nret(int)", "<prompt>", "exec"), {"ret": ret})


class Unprintable:
    def __repr__(self):
        raise RuntimeError


JUNK = [
    *(None, 3, 10**5000, "text", b"", ..., int, Bang, list[int], object(), Unprintable()),
    *((), [], {}, [object()], (INT,), slice(None), pe_dsl, Choices, lambda: None),
    *(lambda x: object(), INT, M, lit(1), ret(1), lam(INT, lambda x: x)),
]


def identity(X: Type[A]):
    return lam(X, lambda x: x)


async def nothing():
    pass


GOOD_CALLS = {
    "Bang": [INT],
    "Base": [int],
    "Carrier": [Total()],
    "CForall": [lambda X: X],
    "CLam": [lambda X: 1],
    "Fn": [INT, INT],
    "Forall": [lambda X: X],
    "Lam": [lambda X: 1],
    "Lin": [M, M],
    "SeqOf": [INT],
    "TupleOf": [INT],
    "app": [lam(INT, lambda x: x), 1],
    "contains": [[1], 1],
    "do": [INT],
    "explain": [ret(1), Choices()],
    "fix": [M, lambda self: self],
    "fold": [[1], 0, lambda a, x: a],
    "for_each": [[1], lambda x: ret(x)],
    "generated_source": [ret(1), Choices()],
    "if_": [True, 1, 2],
    "interpret": [ret(1), Choices(), {"at": Total(), "steps": 1}],
    "lam": [INT, lambda x: x],
    "length": [[1]],
    "let": [ret(1), lambda x: ret(x)],
    "lit": [1, INT],
    "llam": [M, lambda m: m],
    "map_": [[1], lambda x: x],
    "operation": ["op", INT, {"returns": INT}],
    "polymorphic": [identity],
    "prim": [abs, INT, {"returns": INT}],
    "program": [nothing],
    "range_": [0, 1, 1],
    "rec": [INT, {"returns": INT}],
    "ret": [1],
    "run": [ret(1), Choices(), {"at": Total(), "steps": 1}],
    "to_str": [1],
    "traverse": [[1], lambda x: ret(x)],
    "when": [True, ret(None)],
}


def test_every_entry_point_is_given_junk():
    entries = {name for name in pe_dsl.__all__ if hasattr(getattr(pe_dsl, name), "__wrapped__")}
    assert entries == set(GOOD_CALLS)


@pytest.mark.parametrize("name", GOOD_CALLS)
def test_junk_for_any_argument_is_accepted_or_gets_a_named_error(name):
    entry, good = getattr(pe_dsl, name), list(GOOD_CALLS[name])
    keywords = good.pop() if isinstance(good[-1], dict) else {}
    entry(*good, **keywords)
    for place in [*range(len(good)), *keywords]:
        refused = 0
        for junk in JUNK:
            try:
                entry(
                    *[junk if index == place else value for index, value in enumerate(good)],
                    **{key: junk if key == place else value for key, value in keywords.items()},
                )
            except PEError:
                refused += 1
        assert refused


def test_junk_as_an_operand_is_accepted_or_gets_a_named_error():
    terms = [lit(1), lit("a"), lit([1]), lit((1, 2)), ret(1), lam(INT, lambda x: x)]
    methods = ["__add__", "__rmul__", "__and__", "__pow__", "__eq__", "__getitem__", "__call__"]
    for term, method, junk in itertools.product(terms, methods, JUNK):
        with contextlib.suppress(PEError):
            assert isinstance(getattr(term, method)(junk), pe_dsl.Term)
