"""Handlers compiled away. The layers of a monad are handlers too, and get no other treatment."""
