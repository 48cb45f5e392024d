"""The code for a handler that may resume twice, around a body that holds Python objects.

Ownership is judged by reference counts, so no Python frame of the body may be alive when its state
is saved. At an operation the body therefore does not call the clause. It returns a `Fork`, to the
`resume` that started it, and that calls the clause. In outline:

    at an operation:    if trail.script: return rest(trail.answer(…))     # a replay
                        return Fork(trail, rest, …)

    resume(fork, x):    outcome = fork.enter(x)
                        return clause(outcome) if type(outcome) is Fork else outcome

An operation of an outer handler is performed in place, and its answer is noted for a replay.
"""

from __future__ import annotations

from pe_dsl._compiler.ir import forms
from pe_dsl._compiler.ir.nodes import Const, Supplied
from pe_dsl._machine.replay.forks import Fork, begin
from pe_dsl._machine.replay.trails import Trail

SHARING = Supplied("sharing", None, lambda link: link.sharing)
TRAIL, FORK, BEGIN = Const(Trail), Const(Fork), Const(begin)

SCRIPT = forms.form("{0}.script", 1)
ANSWER = forms.form("{0}.answer({1}, {2}, {3})", 4)
ASK = forms.form("{0}.ask({1}, {2}, {3})", 4)
NOTE = forms.form("{0}.note({1}, {2})", 3)
ENDED = forms.form("({0}.script or {0}.results) and {0}.ended()", 1)
RETURNED = forms.form("({0}.returned({1}) if {0}.script or {0}.results else {1})", 2)
ENTER = forms.form("{0}.enter", 1)
IS_FOR = forms.form("{0}.operation is {1}", 2)
PAUSE = forms.form("{0}.pause()", 1)
