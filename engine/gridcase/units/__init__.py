"""Quantities in and out of text.

Inside the engine a quantity is a number in unprefixed SI units, with three exceptions that follow
the trade: angles in degrees, temperatures in degrees Celsius, and % and pu as plain fractions.
"""
