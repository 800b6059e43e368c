"""The algorithms. Each is a `protocol.Method`, and `loop` runs any of them."""
