"""What handlers mean: a machine whose stack is data. Both engines run on it.

`interpret` uses it for every term that has a handler, and `run` for those whose handlers it could
not compile away.
"""
