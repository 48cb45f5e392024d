"""Python's own values and code inside terms: steps, annotations, coroutines and gradual types."""
