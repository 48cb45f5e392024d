"""Analyses of terms and of the intermediate form. They compute facts, and change nothing."""
