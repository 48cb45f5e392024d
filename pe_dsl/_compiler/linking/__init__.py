"""Compiled code joined to one monad, and to Python."""
