import gc

import pytest
from hypothesis import HealthCheck, settings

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
