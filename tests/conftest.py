import gc

import pytest
from hypothesis import HealthCheck, settings

from pe_dsl import interpret, run
from pe_dsl._compiler import pipeline
from pe_dsl._compiler.linking import reuse
from pe_dsl._compiler.obstacles import TOO_MANY_COPIES, NotStatic
from tests.compiler.cramping import cramp
from tests.compiler.verifying import verified

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def without_collections():
    """For a test that makes millions of objects: the collector would double its time."""
    gc.disable()
    yield
    gc.enable()


@pytest.fixture
def cramped(monkeypatch):
    cramp(monkeypatch)


@pytest.fixture(autouse=True)
def every_pass_is_verified(monkeypatch):
    monkeypatch.setattr(pipeline, "after", verified)


@pytest.fixture(autouse=True)
def no_code_is_reused_from_another_test():
    reuse.forget()


@pytest.fixture
def on_the_machine(monkeypatch):
    """Compile as if which handler an operation reaches could never be known."""

    def refuse(*_):
        raise NotStatic(TOO_MANY_COPIES)

    monkeypatch.setattr(pipeline, "eliminate_handlers", refuse)


@pytest.fixture(params=["interpret", "run", "run on the machine"])
def engine(request):
    """Each way in which a handler is carried out. A test that uses it must build its own terms."""
    if request.param == "run on the machine":
        request.getfixturevalue("on_the_machine")
    return interpret if request.param == "interpret" else run


def pytest_collection_modifyitems(items):
    """The runs of mypy come first, since they are long, so that no worker ends alone with them."""
    items.sort(key=lambda item: item.path.name != "test_mypy.py")
