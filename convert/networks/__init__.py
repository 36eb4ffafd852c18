"""The network architectures, one to a module."""
