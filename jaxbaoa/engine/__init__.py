"""The algorithms. Each is a `protocol.Algorithm`, and `loop` runs any of them."""
