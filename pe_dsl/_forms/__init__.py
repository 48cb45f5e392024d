"""The combinators that users write. Each calls the kernel's rules and adds none."""
