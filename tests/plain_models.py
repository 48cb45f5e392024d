"""Models written as a user would write them, with nothing from the library."""

from pe_dsl import INT, STR, UNIT, SeqOf, operation

pick = operation("pick", SeqOf(INT), returns=INT)
log = operation("log", STR, returns=UNIT)


class Choices:
    def unit(self, x):
        return [x]

    def bind(self, m, f):
        return [y for x in m for y in f(x)]

    def pick(self, options):
        return list(options)


class Logging:
    def unit(self, x):
        return x, ()

    def bind(self, m, f):
        y, more = f(m[0])
        return y, m[1] + more

    def log(self, line):
        return None, (line,)


class Total:
    """An algebra of `Choices`, carried by numbers."""

    def extend(self, m, f):
        return sum(f(x) for x in m)
