"""The first stage: a function's text and bytecode, and what its names stand for."""
