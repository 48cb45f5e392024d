"""Forks: how a computation that holds Python objects is resumed more than once.

Each resumption must have the result that a fresh run with the same earlier answers would have. The
first resumption goes on with the objects themselves. A later one gets its own in one of two ways.

*Copying* is the fast way. It is taken if every object that may change is of a class that `_heap`
can copy, and is held by the computation alone. Such a fork is a *checkpoint*.

*Replay* is the general way. The computation goes back to its last checkpoint, of which its start is
the first, and runs forward again. Its operations are not performed: it is given the answers that
were recorded on its path. Its plain Python calls are repeated, and so make the objects anew.

Replay from the start alone would be simpler. But the record of a long run would then never end,
and a program would repeat every `print` because of one generator that it held late.

| Module | Job |
|---|---|
| `trails` | A computation that may fork, and the path that it is on. |
| `forks` | One place at which it may be resumed again. |
| `holdings` | Whose the objects at a fork are, and so whether they can be copied. |
| `copying`, `replaying` | The two ways to resume a fork again. |
| `records` | What is noted of a question and its answer, and how a replay is given them. |
| `checkpoints` | A snapshot, with the rules for objects that were passed in. |
| `results` | Arguments that one path has returned, and that a later path may change. |
| `sharing` | What is known to exist outside the computation. |
| `routes` | Objects that the program takes out of a global. |
| `bindings` | The globals that a program reaches through a helper or a module. |
| `loans` | Objects that go into a handler, and are used again after it. |
| `refusals` | What the user is told. |
"""
