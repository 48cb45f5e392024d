import pytest

from pe_dsl import (
    INT,
    STR,
    UNIT,
    Bang,
    PETypeError,
    SeqOf,
    StoupError,
    contains,
    fold,
    for_each,
    interpret,
    lam,
    length,
    lit,
    llam,
    map_,
    range_,
    ret,
    run,
    to_str,
)
from tests.plain_models import Choices, Logging, log, pick

EMPTY = lit([], SeqOf(INT))


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (length(EMPTY), 0),
        (length((1, 2)), 2),
        (length("abc"), 3),
        (length(lit("abc")), 3),
        (contains([1, 2], 3), False),
        (contains(lit("spam"), "pa"), True),
        (to_str((1, "a")), "(1, 'a')"),
        (range_(lit(3)), (0, 1, 2)),
        (range_(3, 0, -2), (3, 1)),
        (map_("ab", lambda c: c * 2), ("aa", "bb")),
        (map_([1, 2], lam(INT, lambda x: (x, -x))), ((1, -1), (2, -2))),
        (fold([1, 2], "", lambda text, x: text + to_str(x)), "12"),
        (fold([1, 2], 10, lam(INT, lambda a: lam(INT, lambda x: a - x))), 7),
        (fold([1, 2], EMPTY, lambda xs, x: [x] + xs), (2, 1)),  # noqa: RUF005
        (fold(EMPTY, 5, lambda a, x: 0), 5),
    ],
)
def test_sequence_functions_agree_with_python(term, expected):
    assert run(term) == interpret(term) == expected


def test_for_each_runs_its_effects_in_order():
    assert run(for_each(["a", "b"], log), Logging()) == (None, ("a", "b"))
    assert run(for_each(EMPTY, lambda x: log("never")), Logging()) == (None, ())


def test_the_body_of_for_each_may_be_a_block():
    def twice(line):
        yield from log(line)
        yield from log(line + "!")

    assert run(lam(SeqOf(STR), lambda xs: for_each(xs, twice)), Logging())(["a", "b"]) == (
        None,
        ("a", "a!", "b", "b!"),
    )


def test_for_each_is_multi_shot():
    assert run(for_each([1, 2, 3], lambda _: pick([0, 1])), Choices()) == [None] * 8


@pytest.mark.parametrize(
    "body",
    [
        lambda m: for_each([1], lambda _: m),
        lambda m: map_([1], lambda _: m)[0],
        lambda m: fold([1], m, lambda a, _: a),
        lambda m: fold([1], ret(None), lambda a, _: m),
    ],
)
def test_a_linear_variable_cannot_be_repeated_by_a_loop(body):
    with pytest.raises(StoupError):
        llam(Bang(UNIT), body)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: length(1), "must be a sequence"),
        (lambda: to_str(ret(1)), "works on base types"),
        (lambda: contains([ret(1)], ret(1)), "works on base types"),
        (lambda: contains([1], "a"), "item of `contains`"),
        (lambda: fold([1], 0, lambda a, x: "a"), "step of `fold`"),
        (lambda: for_each([1], lambda x: x), "body of `for_each`"),
    ],
)
def test_ill_typed_uses_are_refused(build, message):
    with pytest.raises(PETypeError, match=message):
        build()
