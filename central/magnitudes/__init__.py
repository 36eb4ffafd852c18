"""Local magnitudes, from waveforms and responses. docs/magnitudes.md explains the method."""
