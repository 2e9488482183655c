"""The case file: its schema, reading and writing, and diagnostics located in it."""
