"""Random concurrent programs. Each gives a string, and every `bracket` has a name of its own."""

from itertools import count
from random import Random

from pe_dsl import INT, STR, UNIT, Bang, let, operation, ret, to_str
from pe_dsl.concurrent import Lock, gather, now, race, sleep, timeout
from pe_dsl.effects import State, Writer
from pe_dsl.handlers import collect, handle, on, with_state
from tests.concurrent.kit import held, oops, say, then, throwing, tried

post = operation("post", STR, returns=UNIT)  # as `say`, but under asyncio it may first wait
fetch = operation("fetch", INT, returns=INT)  # a handler answers it, after a sleep
cell, log = State(INT), Writer(STR)
LOCKS = Lock("outer"), Lock("inner")


def program(seed, size):
    """It gives ((how it ended, the state), the log)."""
    random, names = Random(seed), map(str, count())

    def step():
        name = next(names)
        return random.choice(
            [
                lambda: then(say(name), ret(name)),
                lambda: then(post(name), ret(name)),
                lambda: then(log.tell(name), ret(name)),
                lambda: then(sleep(random.choice([0, 1, 1, 2])), ret(name)),
                lambda: let(cell.get, lambda n: then(sleep(0), cell.put(n + 1), ret(to_str(n)))),
                lambda: let(fetch(random.randrange(3)), lambda n: ret(to_str(n))),
                lambda: let(now, lambda time: ret(to_str(time))),
                lambda: random.choice([oops.raise_(name)[Bang(STR)], throwing(KeyError, STR)]),
            ]
        )()

    def parts(size, locks, most):
        number = random.randint(2, min(most, size))
        return [term((size + place) // number, locks) for place in range(number)]

    def joined(computation):
        return let(computation, lambda value: ret(to_str(value)))

    def sequence(first, second):
        return let(first, lambda a: let(second, lambda b: ret(a + b)))

    def group(size, locks):
        if random.random() < 0.4:
            return race(*parts(size, locks, 3))
        return joined(gather(*parts(size, locks, 3), limit=random.choice([None, None, 1, 2])))

    def around(size, locks):
        forms = [
            lambda: timeout(random.randrange(3), term(size, locks)),
            lambda: held(next(names), term(size, locks), [sleep(1)] * random.randrange(2)),
            lambda: held(next(names), term(size, locks)),
            lambda: oops.catch(term(size, locks), ret),
            lambda: joined(with_state(term(size, locks), cell, 10)),
        ]
        if locks:
            forms += [lambda: locks[0].holding(term(size, locks[1:]))] * 2
        return random.choice(forms)()

    def term(size, locks):
        if random.random() < 0.35:
            return around(size, locks)
        if size == 1:
            return step()
        return group(size, locks) if random.random() < 0.4 else sequence(*parts(size, locks, 2))

    fake = on(fetch, lambda n, resume: then(sleep(n), let(cell.get, resume)))
    body = handle(oops.catch(group(size, LOCKS), lambda name: ret("oops " + name)), fake)
    return collect(with_state(tried(body), cell, 0), log)
