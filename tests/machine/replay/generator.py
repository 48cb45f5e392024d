"""Random programs that make objects, alias them, change them, and choose in between."""

import random
import re

PRELUDE = """
import collections, contextlib, dataclasses, decimal, enum, functools, heapq, io, itertools
import operator, queue, random, sqlite3, types, weakref
from xml.etree import ElementTree as xml

class Box:
    def __init__(self, n): self.items = [n]
    def add(self, n): self.items.append(n)

class Slotted:
    __slots__ = ("n", "unset")
    def __init__(self, n): self.n = n

class Ring:
    def __init__(self, n): self.me, self.seen = (self,), {self: [n]}

class Finalised(Box):
    def __del__(self): pass

class Tagged(int): pass

class Rows(list):
    def __init__(self, n): self.count = n

@dataclasses.dataclass(frozen=True)
class Frozen:
    n: int
    later = functools.cached_property(lambda self: [self.n])

class Suit(enum.Enum):
    RED = 0

class Colour: pass
Colour.RED = Colour()

@functools.cache
def cached(key): return [key]

class Depth:
    def __init__(self, log): self.log = log
    def __enter__(self): self.log.append("in")
    def __exit__(self, *_): self.log.append("out")

@contextlib.contextmanager
def noted(log):
    log.append("open")
    yield
    log.append("close")

def counter(n):
    def count(step):
        nonlocal n
        n += step
        return n
    return count

def tagged(n):
    (made := Tagged(n)).tags = []
    return made

def table():
    (db := sqlite3.connect(":memory:")).execute("create table t (n)")
    return db

def local_class(n):
    class Tally:
        total = n
    return Tally

def damaged(n):
    dict.pop(ordered := collections.OrderedDict(a=n, b=n), "a")
    return ordered

def with_its_id(box): return box, {id(box): 0}
def with_its_vars(box): return box, vars(box)
def with_a_weak_reference(box): return box, weakref.ref(box)
def over(items): return items, iter(items)
def with_its_attributes(element): return element, element.attrib

def over_values(mapping): return mapping, iter(mapping.values())
"""

# What makes an object from the number N, what changes the object X by N, and what shows it.
OBJECTS = [
    ("[N]", "X.append(N)", "X"),
    ("[[N], []]", "X[N % 2].append(N)", "X"),
    ("{N: [N]}", "X.setdefault(N, []).append(N)", "X"),
    ("{N}", "X.add(N)", "sorted(X)"),
    ("([N], N)", "X[0].append(N)", "X"),
    ("Box(N)", "X.add(N)", "X.items"),
    ("Box(N).add", "X(N)", "X.__self__.items"),
    ("[N].append", "X(N)", "X.__self__"),
    ("Slotted(N)", "X.n += N", "X.n, hasattr(X, 'unset')"),
    ("Ring(N)", "X.seen[X.me[0]].append(N)", "X.seen[X]"),
    ("Rows(N)", "X.append(N); X.count += 1", "X, X.count"),
    ("Frozen(N)", "X.later.append(N)", "X.later"),
    ("tagged(N)", "X.tags.append(N)", "X + 0, X.tags"),
    ("collections.deque([N], 2)", "X.append(N)", "X"),
    ("collections.Counter([N])", "X[N] += 1", "X"),
    ("collections.defaultdict(list)", "X[N].append(N)", "dict(X)"),
    ("collections.OrderedDict(a=N)", "X[N] = 1; X.move_to_end('a')", "X"),
    ("types.SimpleNamespace(n=[N])", "X.n.append(N)", "X"),
    ("bytearray([N])", "X.append(N)", "X"),
    ("io.StringIO()", "X.write(str(N))", "X.getvalue(), X.tell()"),
    ("random.Random(N)", "X.random()", "X.random()"),
    ("xml.XML('<a>b<c/>d</a>')", "xml.SubElement(X[-1], 'e').tail = str(N)", "xml.tostring(X)"),
    ("with_its_attributes(xml.Element('a'))", "X[1][str(N)] = 'b'", "X[0].items()"),
    ("KeyError([N])", "X.args[0].append(N); X.add_note('a')", "X.args, vars(X)"),
    ("counter(N)", "X(N)", "X(0)"),
    ("functools.partial(list.append, [N])", "X(N)", "X.args"),
    ("over([N, 1, 2])", "X[0].append(next(X[1], 0))", "X[0], next(X[1], None)"),
    ("over_values({0: N, 1: 1, 2: 2})", "X[0][2] += next(X[1], 0)", "X[0], [*X[1]]"),
    ("enumerate(zip('abcdef', range(N, 9)))", "next(X, None)", "[*X]"),
    ("with_a_weak_reference(Box(N))", "X[1]().add(N)", "X[0].items"),
    ("[Colour.RED, Suit.RED]", "X.append(N)", "X[0] is Colour.RED, X[1] is Suit.RED, X[2:]"),
]

# These are not on the list, or are not the program's alone.
REPLAYED = [
    ("(n * n for n in range(N, 9))", "next(X, None)", "[*X]"),
    ("itertools.chain([N], itertools.cycle([5, 6]))", "next(X)", "next(X)"),
    ("damaged(N)", "dict.update(X, n=N)", "[*dict.items(X)]"),
    ("Finalised(N)", "X.add(N)", "X.items"),
    ("queue.SimpleQueue()", "X.put(N)", "X.qsize()"),
    ("table()", "X.execute('insert into t values (?)', [N])", "[*X.execute('select n from t')]"),
    ("local_class(N)", "X.total += N", "X.total"),
    ("functools.cache(counter(N))", "X(N)", "X(7)"),
    ("memoryview(bytearray(2))", "X[0] += N", "bytes(X)"),
    ("with_its_id(Box(N))", "X[1][id(X[0])] += N", "[*X[1].values()]"),
    ("with_its_vars(types.SimpleNamespace(n=0))", "X[1]['n'] += N", "X[0].n"),
    ("[cached('key')]", "X.append(N)", "X[0] is cached('key'), X[1:]"),
]

# Which way these go depends on the version of Python.
EITHER = [
    ("with_its_vars(Box(N))", "X[1]['items'] = [N, N]", "X[0].items"),
]

MANAGERS = ["Depth(log)", "noted(log)", "decimal.localcontext(prec=2 + n % 3)"]


def source(seed, may_replay, is_in_order=True):
    """The text of `main`, which may await `pick(options)`, `roll(sides)` and `say(value)`.

    The precision of `decimal` is a global, so it is set only if paths run one after another.
    """
    draw = random.Random(seed)
    kinds = OBJECTS + (REPLAYED + EITHER) * may_replay
    lines, variables, picks = ["n, log = 1, []"], [], draw.randint(2, 3)
    margin = ""

    def write(text):
        lines.append(margin + text)

    def make():
        variables.append((f"v{len(variables)}", kind := draw.choice(kinds)))
        lines.append(f"{margin}{variables[-1][0]} = {_with_n(kind[0])}")

    def change():
        name, kind = draw.choice(variables)
        lines.append(margin + _with_n(kind[1]).replace("X", name))

    make()
    for _ in range(picks):
        for _ in range(draw.randint(1, 3)):
            (make if draw.random() < 0.4 else change)()
        name, kind = draw.choice(variables)
        match draw.randrange(9 if may_replay else 6):
            case 0:
                variables.append((f"v{len(variables)}", kind))
                write(f"{variables[-1][0]} = {name}")
            case 1:
                write("await say(n)")
            case 2:
                write("left, right = [], []")
                write("(await pick([left, right])).append(n)")
                write("log.append((len(left), len(right)))")
                continue
            case 3:
                write("for item in [[1], [2]][: 1 + n % 2]:")
                write("    item.append(await roll(2)); log.append(item)")
                continue
            case 6 | 7:
                write(f"with {draw.choice(MANAGERS[: 2 + is_in_order])}:")
                margin += "    "
            case 8:
                write("await provide(charged(), charge, log.append)")
                continue
        write("n = n + await roll(2)")
        write("log.append(str(decimal.Decimal(n) / 7)[:8])")
        change()
    shown = ", ".join([f"({kind[2].replace('X', name)})" for name, kind in variables])
    lines.append(f"return Shown(log, {shown})")
    return "@program\nasync def main():\n" + "".join([f"    {line}\n" for line in lines])


def _with_n(text):
    return re.sub(r"\bN\b", "n", text)
