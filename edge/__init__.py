"""The station: chunks to picks, and picks to the broker."""
