"""A problem that is given as a user's objective of bits."""
