"""Find the runs of choices for which variable elimination beats going through them in order.

In order, a table is keyed by every variable that is still needed. By elimination, the largest is
keyed by a variable and its neighbours, in the graph that links the variables of each step.
"""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Collection, Sequence
from heapq import heapify, heappop, heappush
from itertools import accumulate

from pe_dsl._compiler.analysis.liveness import among
from pe_dsl._compiler.analysis.propagation import callee
from pe_dsl._compiler.backends.tables.nodes import Network, NetworkNode
from pe_dsl._compiler.backends.tables.procedures import is_total
from pe_dsl._compiler.backends.tables.steps import Role, Segment, Stepper, joined, last_uses
from pe_dsl._compiler.ir.builder import fresh
from pe_dsl._compiler.ir.forms import Python
from pe_dsl._compiler.ir.nodes import Atom, Block, Close, Compute, Local, Loop, Perform, Statement
from pe_dsl._compiler.ir.rewriting import instance, statements, with_blocks
from pe_dsl.effects._choice import FAIL
from pe_dsl.effects._probability import SCORE

GAIN = 2  # variables fewer in the largest table, that make up for a slower inner loop


def with_networks(block: Block, stepper: Stepper) -> Block:
    splits = stepper.procedures.splits
    inner = [
        with_blocks(s, lambda b: with_networks(b, stepper)) if s.blocks() and splits(s) else s
        for s in block.statements
    ]
    block = Block(block.parameters, inner, block.values, block.again)
    if sum(map(stepper.procedures.chooses, inner)) <= GAIN:
        return block
    steps = stepper.steps(block)
    last, out, start = last_uses(steps, among(block.values)), list[Statement](), 0
    freezes = stepper.is_object is not None
    steps = _with_object_barriers(steps, last, stepper) if freezes else steps
    for end in [*[i for i, step in enumerate(steps) if step.role is Role.BARRIER], len(steps)]:
        while not freezes and start < end and steps[start].role is Role.PLAIN:
            out += steps[start].statements
            start += 1
        run = steps[start:end]
        results = [local for step in run for local in step.writes if last.get(local, 0) >= end]
        chooses = any(step.role is Role.CHOICE for step in run)
        plain = [s for step in run for s in step.statements]
        out += (_best(run, results) if chooses else plain) + [
            s for step in steps[end : end + 1] for s in step.statements
        ]
        start = end + 1
    return Block(block.parameters, out, block.values, block.again)


def _with_object_barriers(
    steps: list[Segment], last: dict[Local, int], stepper: Stepper
) -> list[Segment]:
    """Where paths have their own objects, keep out of every network the steps that touch one.

    The values in a network are not frozen. So it may only look things up in shared data, and it
    may not call a function, whose arguments and results would be frozen.
    """
    out, found = list[Segment](), set[Local]()
    for place, step in enumerate(steps):
        inner = statements(Block((), step.statements, None))
        is_an_argument = all(last.get(local, 0) <= place + 1 for local in step.writes) and any(
            each.role is Role.CHOICE for each in steps[place + 1 : place + 2]
        )
        if not found.issuperset(stepper.objects_of(step)) or any(
            callee(s) is not None or isinstance(s, Loop) or _touches_objects(s, is_an_argument)
            for s in inner
        ):
            step = step._replace(role=Role.BARRIER)
        found = set() if step.role is Role.BARRIER else found | {*step.writes}
        out.append(step)
    return out


def _touches_objects(s: Statement, is_an_argument: bool) -> bool:
    """Whether a statement may change an object, or make one other than the options of a choice."""
    if type(s) is not Compute or type(s.form) is not Python:
        return type(s) is Close
    summary, is_a_look_up = s.form.step.summary, isinstance(s.form.tree, ast.Subscript)
    return summary.changes or (summary.makes and not (is_an_argument or is_a_look_up))


def _best(run: list[Segment], results: list[Local]) -> list[Statement]:
    random: set[Local] = set()
    for step in run:
        if step.role is Role.CHOICE or not random.isdisjoint(step.reads):
            random.update(step.writes)
    nodes = _fused(run, results, random)
    width = _frontier(nodes, results, random) - GAIN
    needed, scopes = set(results), [[local for local in results if local in random]]
    for node in reversed(nodes):
        scope = [local for local in [*node.reads, *node.writes] if local in random]
        if len(scope) > width or not needed.isdisjoint(node.writes) or _may_weigh(node):
            needed.update(scope)
            scopes.append(scope)
    if nodes and _fits(scopes, width):
        return [_network(nodes, results)]
    return [statement for step in run for statement in step.statements]


def _may_weigh(step: Segment) -> bool:
    """Whether a step may fail or score. Any other sums to 1, and drops out if nothing reads it."""
    return any(
        s.operation in (FAIL, SCORE) if type(s) is Perform else callee(s) is not None
        for s in statements(Block((), step.statements, None))
    )


def _fused(run: list[Segment], results: list[Local], random: set[Local]) -> list[Segment]:
    """Give each step those before it that serve it alone, unless its table would get wider.

    A look-up is taken in even so: what it gives is as varied as its inputs. The steps that come
    out write only what is read later, or else what they choose, whose table is the operation's own.
    """
    last, nodes = last_uses(run, results), list[Segment]()

    def width(step: Segment) -> int:
        return len(random.intersection(step.reads))

    for place, step in enumerate(run):
        while nodes and (before := nodes[-1]).role is Role.PLAIN and before.writes:
            if any(last[local] > place for local in before.writes):
                break
            both = joined([before, step])
            if width(both) > max(width(before), width(step)) and not _looks_up(before):
                break
            nodes.pop()
            step = both
        final = step.statements[-1]
        writes = [local for local in step.writes if last.get(local, 0) > place]
        nodes.append(step._replace(writes=writes or [*final.results][: type(final) is Perform]))
    return nodes


def _looks_up(step: Segment) -> bool:
    last = step.statements[-1]
    return type(last) is Compute and isinstance(last.form.tree, ast.Subscript | ast.Tuple)


def _frontier(nodes: list[Segment], results: list[Local], random: set[Local]) -> int:
    """The most variables in one stage, if each total step is done as early as it can be."""
    born: dict[Local, int] = {}
    dies: dict[Local, int] = {}
    stage = 0
    for node in nodes:
        stage += node.role is Role.CHOICE
        when = stage
        if node.role is Role.PLAIN and all(map(is_total, node.statements)):
            when = max([born.get(local, 0) for local in node.reads], default=0)
        dies.update({local: max(when, dies.get(local, 0)) for local in node.reads})
        born.update(dict.fromkeys(node.writes, when))
    dies.update(dict.fromkeys(results, stage))
    changes = Counter[int]()
    for local in random.intersection(born):
        changes[born[local] + 1] += 1
        changes[dies.get(local, born[local]) + 1] -= 1
    return 1 + max(accumulate([changes[number] for number in range(stage + 1)]))


def _fits(scopes: Sequence[Collection[Local]], width: int) -> bool:
    """Whether no table has more variables than that, if those with fewest neighbours go first."""
    if max(map(len, scopes)) > width:
        return False
    numbers: dict[Local, int] = {}
    linked: dict[int, set[int]] = {}
    for scope in scopes:
        its = [numbers.setdefault(local, len(numbers)) for local in scope]
        for number in its:
            linked.setdefault(number, set()).update(its)
    heapify(queue := [(len(its), number) for number, its in linked.items()])
    while queue:
        size, number = heappop(queue)
        if len(linked.get(number, ())) != size:
            continue
        if size > width:
            return False
        neighbours = linked.pop(number) - {number}
        for other in neighbours:
            linked[other] = (linked[other] | neighbours) - {number}
            heappush(queue, (len(linked[other]), other))
    return True


def _network(steps: list[Segment], results: list[Local]) -> Network:
    variables: dict[Local, Local] = {}
    nodes = []
    for step in steps:
        parents = [local for local in step.reads if local in variables]
        own = fresh(len(parents))
        arguments: list[Atom] = [*own]
        body = instance(Block(parents, step.statements, step.writes), arguments)
        given = [variables[parent] for parent in parents]
        variables.update(zip(step.writes, outputs := fresh(len(step.writes)), strict=True))
        nodes.append(NetworkNode(outputs, None, Block(own, body.statements, body.values), given))
    return Network(results, None, Block((), nodes, [variables[local] for local in results]))
