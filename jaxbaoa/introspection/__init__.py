"""Looks into a user's code, to tell by a hash whether it has been edited."""
