"""A SeedLink 3 client, light enough for a station."""
