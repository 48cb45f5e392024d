"""The reference engine: Figures 3 and 4, followed literally."""
