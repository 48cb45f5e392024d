"""The back ends. Each one turns the operations that no handler takes into code for one monad."""
