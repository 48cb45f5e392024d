"""The third stage: where a lowered function's variables are live, and which need cells."""
