"""Scenarios, and dispatch to the studies."""
