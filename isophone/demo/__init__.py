"""A generated town, to try Isophone without any data of one's own."""
