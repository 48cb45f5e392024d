"""Notices mistakes that the types cannot show, such as a computation that is never run."""
