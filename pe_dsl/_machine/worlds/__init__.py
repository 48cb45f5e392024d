"""What lies beneath all handlers: the monad, which carries out the operations that are left."""
