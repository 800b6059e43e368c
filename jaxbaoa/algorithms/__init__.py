"""The algorithms. Some are an `Algorithm` of the engine, and others use the public names alone."""
