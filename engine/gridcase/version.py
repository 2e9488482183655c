"""The version of gridcase."""

VERSION = "0.1.0"
