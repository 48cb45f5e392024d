"""Runs ordinary coroutines on the machine, with the handlers in force inside them."""
