"""Options, the pure `init`/`step`/`run` layer, and `solve` above it."""
