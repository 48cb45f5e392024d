"""What the user is told when a resumption is replayed, or cannot be given what it should have."""

from __future__ import annotations

from pe_dsl._support.errors import Refusal, describe
from pe_dsl._support.slow_ways import Reason
from pe_dsl._support.source import Site


def cannot_put_back(value: object, site: Site | None) -> Refusal:
    return Refusal._at(
        f"a computation is resumed again, but {describe(value)} was used and cannot be copied",
        "It came from outside, as an argument or an answer, so it cannot be made again either.",
        "Make it inside the program, or pass its contents, such as a list in place of a generator.",
        site=site,
    )


def used_outside(value: object, site: Site | None) -> Refusal:
    return Refusal._at(
        f"a computation that is resumed again changes {describe(value)}, which is used outside",
        "Each resumption has its own objects, so there is no one value for it to have afterwards.",
        "Return what is wanted, or keep it in a `State` or a `Writer` outside the handler.",
        site=site,
    )


def not_repeated(what: str, site: Site | None) -> Refusal:
    return Refusal._at(
        f"a computation is replayed, but does not repeat itself: {what}",
        "It holds an object that cannot be copied, so it is run again with its earlier answers.",
        "It may have read the clock, a random number, or a global that has changed since.",
        "Declare an `@operation` for that, whose answer is then recorded.",
        site=site,
    )


def not_repeatable(what: str, site: Site | None) -> Refusal:
    return Refusal._at(
        f"a computation cannot be replayed past {what}",
        "It holds an object that cannot be copied, so it would have to be run again,",
        "but an operation is never performed twice, and what this one did cannot be put back.",
        "Finish with that object before the choice, or make it after.",
        site=site,
    )


def changed_unrecorded(value: object, site: Site | None) -> Refusal:
    return Refusal._at(
        f"a computation is replayed, but a `{type(value).__name__}` in it is not as it first was",
        "A handler may have kept that object, and changed it during a later operation.",
        "Pass it to each operation that changes it, or have the operation return the new value.",
        "If the program has stored the time or a random number in it, declare an `@operation`.",
        site=site,
    )


def replayed(value: object, is_held_elsewhere: bool, site: Site | None) -> Reason:
    what = (
        f"Each later resumption is replayed, because the program holds a `{type(value).__name__}`"
    )
    if is_held_elsewhere:
        return Reason(
            site,
            f"{what} that something else holds too.",
            "Keep that object in the program's own variables alone, or else in a global alone.",
        )
    return Reason(
        site,
        f"{what}, which cannot be copied.",
        "Finish with it before this line, or hold plain data, such as a list, in its place.",
    )
