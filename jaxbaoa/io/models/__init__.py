"""Readers of MPS and LP files, which hold a covering problem as an integer program."""
