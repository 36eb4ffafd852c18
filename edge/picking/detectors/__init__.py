"""Detectors: aligned waveforms to P and S probabilities, one for each kind of model."""
