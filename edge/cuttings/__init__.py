"""The raw samples around each P pick: choosing them, rationing them, and keeping them until they are sent."""
