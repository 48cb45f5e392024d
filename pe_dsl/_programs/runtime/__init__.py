"""What a program is to Python code: how it is defined, called, reloaded and pickled."""
