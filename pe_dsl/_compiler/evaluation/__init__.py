"""Partial evaluation: from a term to the intermediate form."""
