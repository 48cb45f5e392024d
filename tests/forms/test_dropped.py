"""A computation that a block drops is reported, with its line and the cure."""

import textwrap
import threading
import warnings
import weakref
from types import SimpleNamespace

import pytest

import pe_dsl
from pe_dsl import INT, STR, UNIT, Bang, CForall, do, effects, for_each, operation, rec, ret, when
from pe_dsl.effects import Error, State, bracket, call_cc

say, tick = operation("say", STR, returns=UNIT), operation("tick", returns=UNIT)
abort = operation("abort", returns=CForall(lambda X: X))
oops, cell = Error("oops"), State(INT)
table, module = {"say": say}, SimpleNamespace(tick=tick)
returns_tick, returns_raise = do(lambda: tick), do(lambda: oops.raise_)


def greet(name):
    greeting = say("hello " + name)
    return greeting  # noqa: RET504


def guard(holds):
    return when(holds, tick)


def steps():
    yield from tick


def ends_with(build):
    yield from tick
    return build("a")


def ends_with_tick():
    yield from tick
    return tick


def passes_on(m):
    return (yield from m)


def remember(kept, m):
    kept.append(m)
    return m


class Service:
    __slots__ = ("stop",)

    def __init__(self):
        self.stop = tick

    def halt(self):
        return self.stop


def caught(build):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        build()
    return found


def warnings_for(statements):
    """The statements begin on line 3 of a block that has no source file."""
    source = "def block(n):\n    local, kept, service = tick, [], Service()\n"
    source += textwrap.indent(statements, "    ") + "\n    yield from tick\n"
    names = vars(pe_dsl) | vars(effects) | globals()
    exec(compile(source, "<block>", "exec"), names)
    return caught(lambda: do(INT)(names["block"]))


@pytest.mark.parametrize(
    "statement",
    [
        *("say('a')", "cell.put(n + 1)", "table['say']('a')", "greet('a')", "guard(n > 0)"),
        *("tick", "local", "oops.raise_", "module.tick", "service.stop", "service.halt()"),
        *("ret(1)", "when(n > 0, tick)", "if_(n > 0, tick, tick)", "let(tick, lambda _: tick)"),
        *("condition(n > 0)", "choose([1])", "flip(0.5)", "for_each(['a'], say)", "steps()"),
        "oops.catch(tick, handler=lambda _: tick)",
        "when(\n    n > 0,\n    tick,\n)",
        "for text in 'ab': say(text)",
        "[say(text) for text in 'ab']",
        "say('a') if kept else say('b')",
        "say('a') if not kept else None",
    ],
)
def test_a_computation_alone_on_a_line_is_reported_once(statement):
    (warning,) = warnings_for(statement)
    assert (warning.category, warning.filename, warning.lineno) == (RuntimeWarning, "<block>", 3)
    assert "Run it with `yield from`" in str(warning.message)


@pytest.mark.parametrize(
    "statement",
    [
        *("returns_tick", "returns_raise", "passes_on(returns_tick)"),
        *("ends_with(say)", "ends_with_tick()"),
    ],
)
def test_a_computation_that_is_returned_and_dropped_is_reported_once(statement):
    (warning,) = warnings_for(f"yield from {statement}")
    assert "`return (yield from m)`" in str(warning.message)


@pytest.mark.parametrize(
    "statements",
    [
        *("_ = say('a')", "_ = yield from returns_tick", "yield from (yield from returns_tick)"),
        *("yield from abort", "yield from oops.raise_", "yield from steps()", "n + 1", "n"),
        "m = say('a')\nyield from m",
        "kept.append(say('a'))\nkept.pop()",
        "remember(kept, say('a'))\nyield from kept[0]",
        "repr(say('a'))\nsay('a').type",
        "run(lam(INT, ret)(1))",
        "yield from {1: say('a'), 2: say('b')}[1]",
        "for m in [say('a'), say('b')]:\n    yield from m\n    break",
        "for key, m in {1: say('a'), 2: say('b')}.items():\n    if key == 1: yield from m",
        "m = yield from ends_with(say)\nyield from m",
        "when = len\nwhen('a')",
    ],
)
def test_what_is_kept_or_is_no_computation_is_not_reported(statements):
    assert warnings_for(statements) == []


def forgetful(*_):
    say("lost")
    yield from tick


def without_any_yield(*_):
    say("lost")
    return ret(None)


@pytest.mark.parametrize(
    "build",
    [
        lambda: do(forgetful),
        lambda: do(without_any_yield),
        lambda: do(lambda: (yield from forgetful())),
        lambda: do(lambda: (yield from without_any_yield())),
        lambda: rec(INT, returns=UNIT)(forgetful),
        lambda: for_each([1], forgetful),
        lambda: oops.catch(tick, forgetful),
        lambda: oops.catch(tick, without_any_yield),
        lambda: bracket(tick, forgetful, ret),
        lambda: call_cc(UNIT, forgetful),
    ],
)
def test_every_kind_of_block_reports_the_line_and_its_text(build):
    (warning,) = caught(build)
    assert f'test_dropped.py:{warning.lineno}    say("lost")\n' in str(warning.message)


def test_a_block_does_not_report_what_another_thread_drops():
    def block():
        thread = threading.Thread(target=without_any_yield)
        thread.start()
        thread.join()
        yield from tick

    assert caught(lambda: do(block)) == []


def test_nothing_is_followed_once_a_block_has_failed():
    with pytest.raises(ZeroDivisionError):
        do(lambda: (yield from ret(1 // 0)))
    term = say("a")
    assert (term.type, weakref.getweakrefcount(term)) == (Bang(UNIT), 0)
