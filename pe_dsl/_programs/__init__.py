"""`@program`: from the syntax of an `async def` to a checked term.

source → `lowering` (`hoisting`) → `core` → `variables` (`usage`, `scopes`) → `translation`
(`flows`, `values`, `fragments`, `awaits`) → `authors` → `decorators`
"""
