"""What turns ground motion into counts, for each channel at each time."""
