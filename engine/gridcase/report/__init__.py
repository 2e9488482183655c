"""Worked solutions, pictures and pages."""
