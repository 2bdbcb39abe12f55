"""Reads CSV files and workbooks as people see them, and writes CSV."""
