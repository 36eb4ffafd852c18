"""Scoring a model on labelled data, and tuning its card."""
