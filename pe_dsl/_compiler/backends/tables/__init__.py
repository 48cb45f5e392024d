"""Code for sets and distributions. Whatever may choose gives the table of its outcomes.

The monads are commutative (section 8), so a piece of code means the same wherever it stands among
the choices that it does not depend on. The passes only decide which pieces get a table:

    exceptions   an exception that is raised within a `try` with choices becomes a result
    procedures   tail calls become loops, and a loop with choices goes in `Rounds`
    networks     a run of loosely linked choices becomes a `Network`, for variable elimination
    regions      a piece that reads only some of what varies is `Remembered` by that
    watches      where paths share their objects, each step that may change one is watched
    freezing     where each path has its own, they are frozen into one value at each choice
    lowering     each of those, and each function, becomes code that gives a table
    stages       within that code, paths merge between one choice and the next
"""
