"""A call that does not fit a public function gets an error that shows how to call it."""

import importlib
import inspect
import re
import traceback

import pytest

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    PEError,
    PETypeError,
    cbpv,
    if_,
    lam,
    operation,
    ret,
)
from pe_dsl.effects import Error
from pe_dsl.monads import StateMonad

oops = Error("oops", STR)
log = operation("log", STR, returns=UNIT)

MISTAKES = [
    (lambda: if_(True, log("a")), "It is called as `if_(condition, then, otherwise)`"),
    (lambda: operation("log", STR, UNIT), "`operation(name, *parameters, returns)`"),
    (lambda: StateMonad(), "It is called as `StateMonad(state, over=None)`"),
    (lambda: oops.catch(ret(1)), "It is called as `catch(body, handler)`"),
    (lambda: Bang(), "It is called as `Bang(result)`"),
    (lambda: cbpv.lam(cbpv.INT, cbpv.ret)(), "do not fit this `Computation`"),
]


@pytest.mark.parametrize(("mistake", "advice"), MISTAKES)
def test_a_call_with_the_wrong_arguments_is_shown_the_right_ones(mistake, advice):
    with pytest.raises(PEError, match=re.escape(advice)) as caught:
        mistake()
    assert {frame.filename for frame in traceback.extract_tb(caught.tb)} == {__file__}


@pytest.mark.parametrize(
    "module",
    [
        "algebras",
        "cbpv",
        "cbpv.source",
        "display",
        "effects",
        "encodings.computation",
        "encodings.data",
        "encodings.value",
        "equality",
        "laws",
        "linear",
        "monads",
        "parametricity",
    ],
)
def test_a_call_that_does_not_fit_a_public_function_gets_a_named_error(module):
    names = vars(importlib.import_module(f"pe_dsl.{module}"))
    functions = [names[name] for name in names["__all__"] if inspect.isfunction(names[name])]
    assert functions
    for function in functions:
        with pytest.raises(PETypeError, match=f"do not fit `{function.__name__}`"):
            function(no_such_parameter=1)


def test_a_type_error_of_the_users_own_is_left_alone():
    with pytest.raises(TypeError, match="has no len") as caught:
        lam(INT, lambda _: len(1))
    assert not isinstance(caught.value, PEError)
