"""`run` as a compiler: a term and a monad become Python source. `program` has the passes."""
