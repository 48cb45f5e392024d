"""CPython as the oracle: one source is run as coroutines, by replay, and as terms.

A source may await `say(value)`, `pick(n)` for a number below n, and `risk(fails)`. Its `main` is
called with no argument.
"""

import functools
import itertools
import linecache
import re
import types
import warnings
from collections import Counter
from fractions import Fraction
from math import prod
from typing import NamedTuple

from pe_dsl import PEError, operation, program
from pe_dsl.effects import State, Writer, choose, uniform
from pe_dsl.handlers import collect, solutions
from pe_dsl.monads import (
    DistMonad,
    IOMonad,
    ListMonad,
    SearchMonad,
    SetMonad,
    StateMonad,
    WriterMonad,
)

_files = itertools.count()
MOST_PATHS, LONGEST = 64, 400


class Path(NamedTuple):
    answers: tuple
    said: tuple
    outcome: tuple


def shown(value):
    try:
        return re.sub(r" at 0x\w+", "", repr(value))
    except Exception:
        return f"<{type(value).__name__}>"


def raised(error):
    """A captured variable that has no value is a `NameError`, in whichever words."""
    if isinstance(error, PEError):
        raise error
    chain = []
    while error is not None and len(chain) < 5:
        is_unbound = isinstance(error, NameError) and "variable" in str(error)
        chain.append("unbound" if is_unbound else shown(error))
        error = error.__cause__ or error.__context__
    return "raised", *chain


@functools.lru_cache(maxsize=16)
def _loaded(source, prelude, names):
    """What a prelude defines is made once, and for all sources."""
    return _run(source, _loaded(prelude, "", names) if prelude else dict(names))


def load(source, prelude, names):
    return _loaded(source, prelude, tuple(names.items()))


def _run(source, names):
    file = f"<source {next(_files)}>"
    linecache.cache[file] = len(source), None, source.splitlines(True), file
    names = {"__name__": "sample", **names}
    with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
        exec(compile(source, file, "exec"), names)
    return names


# Natively


@types.coroutine
def _request(*request):
    return (yield request)


_NATIVE = {
    "program": lambda function: function,
    "say": lambda value: _request("say", shown(value)),
    "pick": lambda n: _request("pick", n),
    "risk": lambda fails: _request("risk", fails),
}


class TooManyPaths(Exception):
    pass


def paths(source, prelude=""):
    """Every way through `main`, depth first, each from a fresh start."""
    found, pending = [], [()]
    while pending:
        given = pending.pop()
        path, width = _replay(load(source, prelude, _NATIVE)["main"](), given)
        if path is None:
            pending += [(*given, answer) for answer in reversed(range(width))]
        else:
            found.append(path)
        if len(found) + len(pending) > MOST_PATHS:
            raise TooManyPaths
    return found


def _replay(coroutine, given):
    said, answers, reply = [], iter(given), (coroutine.send, None)
    while True:
        try:
            name, argument = reply[0](reply[1])
        except StopIteration as stop:
            return Path(given, tuple(said), ("gave", shown(stop.value))), 0
        except Exception as error:
            return Path(given, tuple(said), raised(error)), 0
        reply = coroutine.send, None
        if len(said) > LONGEST:
            _abandoned.append(coroutine)
            raise TooManyPaths
        if name == "pick" and argument == 1:
            reply = coroutine.send, 0
        elif name == "say":
            said.append(argument)
        elif name == "risk" and argument:
            reply = coroutine.throw, OSError("risk")
        elif name == "pick":
            if (answer := next(answers, None)) is None:
                _abandoned.append(coroutine)
                return None, argument
            reply = coroutine.send, answer


class _Abandoned(list):
    """Python would close these itself, and complain of each `finally` that awaits."""

    def append(self, coroutine):
        for _ in range(1000):
            try:
                coroutine.throw(GeneratorExit)
            except BaseException:
                return


_abandoned = _Abandoned()


# As terms


@operation
async def say(value) -> None: ...


@operation
async def pick(n: int) -> int: ...


@operation
async def risk(fails) -> None: ...


def _risk(fails):
    if fails:
        raise OSError("risk")


def real(engine, source, expected, prelude=""):
    """Each path under `IOMonad`."""
    for path in expected:
        main = load(source, prelude, {"program": program, "say": say, "pick": pick, "risk": risk})[
            "main"
        ]
        said, answers = [], iter(path.answers)
        world = IOMonad(
            say=lambda it: said.append(shown(it)),
            pick=lambda n: 0 if n == 1 else next(answers),
            risk=_risk,
        )
        try:
            outcome = "gave", shown(engine(main(), world)())
        except Exception as error:
            outcome = raised(error)
        yield Path(path.answers, tuple(said), outcome)


log, history = Writer(str, "log"), State(tuple, "history")


@program
async def _told(value) -> None:
    await log.tell(shown(value))


@program
async def _stated(value) -> None:
    await history.put((*await history.get, shown(value)))


@program
async def _chosen(n: int) -> int:
    return await choose(range(n))


@program
async def _risked(fails) -> None:
    _risk(fails)


class Choices:
    """A user's monad."""

    def unit(self, value):
        return [value]

    def bind(self, values, rest):
        return [result for value in values for result in rest(value)]

    def choose(self, options):
        return list(options)


_GUARD = """
@program
async def guarded():
    try:
        return "gave", await main()
    except Exception as error:
        return raised(error)
"""

BRANCHING = {
    "list": (_told, lambda engine, m: engine(m, WriterMonad(log, over=ListMonad()))),
    "state over list": (
        _stated,
        lambda engine, m: engine(m, StateMonad(history, over=ListMonad()))(()),
    ),
    "handler": (_told, lambda engine, m: engine(solutions(collect(m, log)))),
    "search": (_told, lambda engine, m: [*engine(m, WriterMonad(log, over=SearchMonad()))]),
    "user's": (_told, lambda engine, m: engine(m, WriterMonad(log, over=Choices()))),
}


def branching(engine, model, source, expected, prelude=""):
    """All the paths at once. Results are looked at last, so that none may share with another."""
    saying, start = BRANCHING[model]
    names = {"program": program, "say": saying, "pick": _chosen, "risk": _risked, "raised": raised}
    raises = any(path.outcome[0] == "raised" for path in expected)
    main = load(source + _GUARD * raises, prelude, names)["guarded" if raises else "main"]
    results = start(engine, main())
    assert len(results) == len(expected)
    for (result, said), path in zip(results, expected, strict=True):
        outcome = result if raises else ("gave", result)
        yield Path(
            path.answers, said, ("gave", shown(outcome[1])) if outcome[0] == "gave" else outcome
        )


@program
async def _drawn(n: int) -> int:
    return await uniform(range(n))


@program
async def _unsaid(value) -> None:
    pass


_SHOWING = """
@program
async def showing():
    return "gave", shown(await main())


@program
async def guarded():
    try:
        return await showing()
    except Exception as error:
        return raised(error)
"""

UNORDERED = {"set": SetMonad(), "dist": DistMonad(), "fair": SearchMonad(fair=True)}


def unordered(engine, model, source, expected, prelude=""):
    """The outcomes as observed, and as expected. Nothing is said, so that more paths merge."""
    names = {"program": program, "say": _unsaid, "risk": _risked, "raised": raised, "shown": shown}
    names["pick"] = _drawn if model == "dist" else _chosen
    raises = any(path.outcome[0] == "raised" for path in expected)
    main = load(source + _SHOWING, prelude, names)["guarded" if raises else "showing"]
    found, wanted = engine(main(), UNORDERED[model]), Counter()
    widths = Counter(
        start[:-1]
        for start in {p.answers[: i + 1] for p in expected for i in range(len(p.answers))}
    )
    for answers, _, outcome in expected:
        ways = prod([widths[answers[:i]] for i in range(len(answers))])
        wanted[outcome] += Fraction(1, ways) if model == "dist" else 1
    return (found, set(wanted)) if model == "set" else (Counter(found), wanted)


MODELS = ["io", *BRANCHING]


def observed(engine, model, source, expected, prelude=""):
    if model == "io":
        return list(real(engine, source, expected, prelude))
    return list(branching(engine, model, source, expected, prelude))
