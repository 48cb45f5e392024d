import logging

from pe_dsl._support.slow_ways import OFTEN, Reason, SlowWays
from pe_dsl._support.source import Site


def reason(line=1):
    return Reason(Site(__file__, line), "A file is open.", "Close it first.")


def test_a_reason_is_logged_when_first_met_and_warns_once_when_met_often(caplog):
    caplog.set_level(logging.INFO, "pe_dsl")
    ways = SlowWays()
    for _ in range(OFTEN - 1):
        ways.meet(reason())
    assert [record.levelname for record in caplog.records] == ["INFO"]
    ways.meet(reason())
    ways.meet(reason(), 2 * OFTEN)
    assert [record.levelname for record in caplog.records] == ["INFO", "WARNING"]
    assert caplog.messages[1].splitlines() == [
        "This run has gone a slower way 10,000 times.",
        "  test_slow_ways.py:1    import logging",
        "  A file is open.",
        "  Close it first.",
    ]


def test_each_line_and_each_run_is_counted_apart(caplog):
    ways = SlowWays()
    ways.meet(reason(1), OFTEN - 1)
    ways.meet(reason(2), OFTEN - 1)
    SlowWays().meet(reason(1))
    assert not caplog.records
