"""The catalogue in the formats that other programs read."""
