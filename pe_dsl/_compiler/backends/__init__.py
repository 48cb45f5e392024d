"""What becomes of the operations that reach the monad."""
