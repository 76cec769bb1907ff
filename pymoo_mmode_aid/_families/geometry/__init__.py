"""Families from the spacing of designs, for tables and for algorithms that test no connections."""
