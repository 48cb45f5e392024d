"""The statements that only this back end has. Each means what the one that it extends does."""

from __future__ import annotations

from collections.abc import Sequence

from pe_dsl._compiler.ir.nodes import Atoms, Loop, Scope, statement
from pe_dsl._forms.steps import Step


@statement
class Rounds(Loop):
    """A loop that may choose and then go round.

    A parameter with a stride changes by that in each round, so it is the same on all paths. The
    body hands it on as it is. The stride of a `for`'s cursor is the step that takes an item.
    """

    strides: Sequence[int | Step]


@statement
class Remembered(Scope):
    """Its table is made once for each value of what it reads, of which some are `varying`.

    One that `probes` gives nothing, and merely fails if the body has no outcome.
    """

    varying: Atoms
    probes: bool


@statement
class Network(Scope):
    """Its statements are all `Node`s."""


@statement
class Node(Scope):
    """The body has a parameter for each of the `parents`, which earlier nodes have given."""

    parents: Atoms
