"""The fourth stage: the types of signatures, expressions and calls, and the mistakes they show."""
