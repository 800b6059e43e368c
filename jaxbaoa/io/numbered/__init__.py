"""Readers of layouts in which rows and columns have numbers, and no names of their own."""
