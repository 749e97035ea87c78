"""Sound power of the sources (Annex II 2.2 to 2.4)."""
