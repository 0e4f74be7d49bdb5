"""Speed and memory, each figure beside its baseline. Run with ``make bench``."""
