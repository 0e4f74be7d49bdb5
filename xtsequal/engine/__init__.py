"""Time axes, labels, chunks and threads: all that methods have in common."""
