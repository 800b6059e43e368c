"""Built-in methods that are written as a user would write them, on the public names alone."""
