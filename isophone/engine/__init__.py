"""The method of Annex II, on plain arrays."""
