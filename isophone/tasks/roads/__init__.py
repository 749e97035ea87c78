"""From roads and their traffic to line sources."""
