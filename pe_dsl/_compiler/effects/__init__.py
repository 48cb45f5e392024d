"""Compiles handlers away. The layers of a monad are handlers too, and are treated alike."""
