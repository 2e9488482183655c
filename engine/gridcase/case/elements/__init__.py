"""The element tables of a case.

A model requires only the keys without which an element means nothing. Each study names the
further data that it needs.
"""
