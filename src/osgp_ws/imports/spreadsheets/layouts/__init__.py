"""Reads what calamine does not tell of a sheet: what is hidden or merged, number formats, formulas and errors."""
