"""Expected answers, golden files and diffs."""
