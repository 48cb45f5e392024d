"""Passes that know of no particular effect. Each is a function from one unit to another."""
