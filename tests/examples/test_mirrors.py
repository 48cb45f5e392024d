"""The client of examples/mirrors.py, unchanged, through hours of virtual time."""

from examples.mirrors import get, mirror, outage
from pe_dsl import program, run
from pe_dsl.concurrent import now, simulate
from pe_dsl.handlers import provide
from pe_dsl.monads import SetMonad


@program
async def timed(pause: float) -> tuple[tuple[str, ...], float]:
    files = await provide(mirror(["/a"], limit=30, pause=pause), get, outage)
    return tuple(files), await now


def test_backing_off_outlasts_an_outage_of_three_hours():
    waited = 5 * 30 + 600 * (2**5 - 1)
    assert run(simulate(timed(600)), SetMonad()) == {(("the contents of /a",), waited + 1)}


def test_short_pauses_give_up_after_eight_attempts():
    assert run(simulate(timed(1)), SetMonad()) == {(("gave up on /a",), 8 * 30 + 2**8 - 1)}
