"""The statements that only this back end has. Each means the same as the one that it extends."""

from __future__ import annotations

import enum
from collections.abc import Sequence

from pe_dsl._compiler.ir.forms import Form
from pe_dsl._compiler.ir.nodes import Atoms, Local, Loop, Scope, statement
from pe_dsl._forms.python.steps import Step


class Treatment(enum.Enum):
    """How tables treat the Python objects of a term."""

    VALUES = enum.auto()  # nothing can change one, so each is keyed as a value
    SHARED = enum.auto()  # paths share them, and a `StepWatcher` checks that no step changes one
    FROZEN = enum.auto()  # each path has its own, which a `Freezer` carries across each choice


OBJECTS = Local("objects")
"""In a function that gives a table, the run's `StepWatcher` or `Freezer`."""


class Freezing(Form):
    """A call of the freezer. Its results are frozen states, but for the options of a choice."""


FREEZE = Freezing("{0}.freeze({1})", 2, total=False)
SELECT = Freezing("{0}.select({1}, {2}, {3})", 4, total=False)
SPLIT = Freezing("{0}.split({1}, {2})", 3, total=False)
OFFER = Freezing("{0}.offer({1}, {2})", 3, total=False)


@statement
class Rounds(Loop):
    """A loop that may choose and then go round.

    A parameter with a stride changes by that in each round, so it is the same on all paths. The
    body hands it on as it is. The stride of a `for`'s cursor is the step that takes an item.
    """

    strides: Sequence[int | Step]


@statement
class Remembered(Scope):
    """A region whose table is made once for each value of its inputs. Some are `varying`.

    A region that `probes` gives no result. It only fails if its body has no outcome.
    """

    varying: Atoms
    probes: bool


@statement
class Network(Scope):
    """A run of choices whose variables are eliminated. Its statements are all `NetworkNode`s."""


@statement
class NetworkNode(Scope):
    """One small table of a network. The body has a parameter for each of the `parents`."""

    parents: Atoms
