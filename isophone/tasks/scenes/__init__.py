"""Point-to-point scenes in JSON, as in the test cases of ISO/TR 17534-4."""
