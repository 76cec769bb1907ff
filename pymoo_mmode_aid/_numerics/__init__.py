"""Neighbours, crowding, thinning and scaling, on plain arrays."""
