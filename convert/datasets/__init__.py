"""Labelled data sets, read from disk a trace at a time."""
