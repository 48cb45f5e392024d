"""Runs whatever is known only at run time: handlers, coroutines, tasks and forks.

`interpret` uses the machine for every term that has a handler or a program, and `run` for those
that it could not compile more directly. Each folder imports only from those listed before it.

| Folder | Job |
|---|---|
| `replay` | Gives each resumption of a fork its own objects. Compiled code uses this too. |
| `core` | The stack, and what an operation and a `resume` do to it. |
| `coroutines` | Awaits ordinary coroutines, and lets asyncio's tasks inherit handlers. |
| `tasks` | `gather`, `race` and `timeout`. |
| `simulator` | Runs tasks in virtual time, in any order. |
| `worlds` | Joins the machine to a monad. |

Start at `core/machine`. Above these folders, `entering` lets an engine take a program, an awaitable
or a stream in place of a plain term.
"""
