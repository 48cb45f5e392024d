"""The compiler behind `run`: it turns a term into Python functions for one kind of monad.

Start at `running`, which `run` calls, and at `pipeline`, which lists the passes in order. `plan`
decides which back end is used, and `explaining` puts that decision into words.
"""
