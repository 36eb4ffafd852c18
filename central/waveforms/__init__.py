"""The samples behind the events: the store of cuttings, and recorded files in its place."""
