"""Structured concurrency. `AsyncMonad` runs it on asyncio, and `simulate` in every schedule."""

from pe_dsl.concurrent._groups import gather, race, timeout
from pe_dsl.concurrent._locks import Lock
from pe_dsl.concurrent._simulate import DeadlockError, simulate
from pe_dsl.concurrent._time import now, sleep

__all__ = ["DeadlockError", "Lock", "gather", "now", "race", "simulate", "sleep", "timeout"]
