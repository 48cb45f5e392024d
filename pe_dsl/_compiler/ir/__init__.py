"""The intermediate form, and the means to build, rewrite, print and verify it."""
