"""What compiled code calls on under `SetMonad` and `DistMonad`."""
