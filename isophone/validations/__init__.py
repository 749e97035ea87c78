"""Great Expectations suites for inputs and results."""
