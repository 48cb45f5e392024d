"""The text that `replay=` takes: a path, with checks that it is given to the same test."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple
from zlib import crc32

from pe_dsl._support.errors import PETypeError, describe
from pe_dsl.testing._paths import Departure, Moment, Path, Script


def checksum(numbers: Sequence[int] | str) -> int:
    """It has 21 bits, which fill three bytes of a token, and miss one change in two million."""
    return crc32(repr(numbers).encode()) % 2**21


class ReplayToken(NamedTuple):
    """No line number goes into a token, so a `print` or a breakpoint may be added to the test."""

    name: int  # the checksum of the test's name
    is_impatient: int
    trail_length: int
    trail: int  # the checksum of the turns and operations
    departures: tuple[tuple[int, int], ...]  # each moment, as one number, and the option taken

    @classmethod
    def of(cls, name: str, path: Path, is_impatient: bool) -> ReplayToken:
        departures = tuple(
            [(2 * at.number + at.is_answer, it.option) for at, it in path.departures.items()]
        )
        return cls(
            checksum(name), int(is_impatient), len(path.trail), checksum(path.trail), departures
        )

    def script(self) -> Script:
        return Script(
            {Moment(at % 2 == 1, at // 2): Departure(option) for at, option in self.departures}
        )

    def fits(self, path: Path) -> bool:
        """Whether a run did what the token's run did. It may then have gone on for longer."""
        return checksum(path.trail[: self.trail_length]) == self.trail

    def __str__(self) -> str:
        numbers = [*self[:4], *[number for pair in self.departures for number in pair]]
        data = bytes(_packed([checksum(numbers), *numbers]))
        return base64.b32encode(data).decode().rstrip("=").lower()

    @classmethod
    def read(cls, text: object) -> ReplayToken:
        try:
            if not isinstance(text, str):
                raise ValueError
            data = base64.b32decode(text.upper() + "=" * (-len(text) % 8))
            _, name, is_impatient, length, trail, *rest = _unpacked(data)
            token = cls(
                name, is_impatient, length, trail, (*zip(rest[::2], rest[1::2], strict=True),)
            )
            if str(token) != text:  # which tests the first checksum too
                raise ValueError
        except ValueError:
            raise PETypeError._at(
                f"`replay` must be a token that `explore` has printed, but is {describe(text)}",
                "Copy the whole of it from the last line of a failure's note.",
            ) from None
        return token


def _packed(numbers: Iterable[int]) -> Iterator[int]:
    """Seven bits of a number go into each byte. The eighth says that more are to come."""
    for number in numbers:
        while number >= 128:
            number, low = divmod(number, 128)
            yield low + 128
        yield number


def _unpacked(data: bytes) -> Iterator[int]:
    number = shift = 0
    for byte in data:
        number, shift = number + (byte % 128 << shift), shift + 7
        if byte < 128:
            yield number
            number = shift = 0
