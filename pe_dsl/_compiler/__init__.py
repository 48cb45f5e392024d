"""What `run` does. `pipeline` lists the passes in order."""
