"""Programs that perform one effect n times, each deep in its own way, and return n."""

from pe_dsl import INT, Bang, Fn, Term, do, fix, fold, if_, lam, let, range_, rec, ret, run
from pe_dsl.effects import call_cc, choose, uniform
from pe_dsl.encodings import data, value
from tests.compiler.models import cell, say, tick


def idle(model):
    """An effect of the bottom monad that has one outcome, and then one of a state, if there is."""
    bottom = model.name.rpartition("/")[2]
    effects = {
        "identity": ret(None),
        "dist": uniform([1]),
        "cont": call_cc(INT, lambda _: ret(1)),
        "counting": tick,
        **dict.fromkeys(["list", "set", "search", "fair", "backtracking"], choose([1])),
    }
    effect = effects.get(bottom, say(0))
    return let(effect, lambda _: cell.put(1)) if "state" in model.name else effect


def tail_calls(effect):
    @rec(INT, INT, returns=INT)
    def loop(self, n, done):
        return if_(n == 0, ret(done), let(effect, lambda _: self(n - 1, done + 1)))

    return lam(INT, lambda n: loop(n, 0))


def mutual_tail_calls(effect):
    Loop = Fn(INT, INT, Bang(INT))

    def half(other):
        return lambda n, done: if_(n == 0, ret(done), let(effect, lambda _: other(n - 1, done + 1)))

    loop = fix(Loop, lambda even: half(fix(Loop, lambda _: half(even))))
    return lam(INT, lambda n: loop(n, 0))


def non_tail_calls(effect):
    @rec(INT, returns=INT)
    def count(self, n):
        return if_(n == 0, ret(0), let(effect, lambda _: let(self(n - 1), lambda r: ret(r + 1))))

    return count


def _and_then(m, effect):
    return let(m, lambda done: let(effect, lambda _: ret(done + 1)))


def folded_binds(effect):
    """The binds are nested at run time."""
    return lam(INT, lambda n: fold(range_(n), ret(0), lambda m, _: _and_then(m, effect)))


def left_nested(effect, n):
    m = ret(0)
    for _ in range(n):
        m = _and_then(m, effect)
    return m


def right_nested(effect, n):
    @do
    def block():
        done = 0
        for _ in range(n):
            yield from effect
            done = yield from ret(done + 1)
        return done

    return block


RECURSIONS = [tail_calls, mutual_tail_calls, non_tail_calls, folded_binds]
NESTINGS = [left_nested, right_nested]


def finishes(shape, model, n):
    """Whether the program returns n."""
    program = shape(idle(model), n) if shape in NESTINGS else shape(idle(model))(n)
    assert isinstance(program, Term)
    marked = let(program, lambda done: ret(if_(done == n, "right", "wrong")))
    result = model.observe(run(marked, model.monad))
    while isinstance(result, tuple | list | frozenset | dict) or hasattr(result, "value"):
        result = result.value if hasattr(result, "value") else next(iter(result))
    return result == "right"


def church_sum(n):
    """The sum of a list that is built by n uses of `cons`."""

    def add(layer):
        return value.case(layer, lambda _: 0, lambda cell: value.fst(cell) + value.snd(cell))

    def total(n):
        items = fold(range_(n), data.nil(INT), lambda rest, i: data.cons(i, rest))
        return value.fold(items, add, returns=INT)

    return run(lam(INT, total))(n)
