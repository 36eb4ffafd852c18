"""The demos, and the parts that let them run in one process."""
