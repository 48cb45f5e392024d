import gc

import pytest
from hypothesis import HealthCheck, settings

from pe_dsl._compiler import pipeline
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
