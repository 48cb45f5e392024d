"""The second stage: takes each `await` out of Python's syntax. `core` has the resulting grammar."""
