import pytest

from pe_dsl import interpret, run
from tests.concurrent.kit import in_every_schedule, on_asyncio


@pytest.fixture(params=[interpret, run])
def engine(request):
    """Tasks always run on the machine, so there are just two ways."""
    return request.param


@pytest.fixture(params=["asyncio", "simulate"])
def outcome(request, engine):
    """The result and what was said, of a term in which the schedule makes no difference."""

    def only(term):
        [found] = in_every_schedule(engine, term)
        return found

    return only if request.param == "simulate" else lambda term: on_asyncio(engine, term)
