"""What the engines need to know about monads and algebras, which together are called models.

| Module | Job |
|---|---|
| `protocols` | What a monad and an algebra must provide. |
| `meanings` | Finds a monad's method for each operation of a term. |
| `entry`, `faults` | The checks on the arguments of a run, and the errors for a misused monad. |
| `loops` | Runs a loop in any monad. |
| `budgets`, `limits` | The bounds on a run: its number of steps, and Python's recursion limit. |
| `mutability`, `shared` | Which objects a run may change, and the warning for a shared one. |
| `cursors` | Positions in a `for` loop that can be resumed many times. |
| `styles` | The kinds of run for which a program has different terms. |
"""
