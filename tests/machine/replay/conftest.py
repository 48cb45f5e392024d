import pytest

from pe_dsl._machine.replay.replaying import Replaying


@pytest.fixture
def replays(monkeypatch):
    """The reason for each replay."""
    found, later = [], Replaying.later
    monkeypatch.setattr(
        Replaying, "later", lambda self, *rest: found.append(self.reason) or later(self, *rest)
    )
    return found
