"""The public operators. Each is pure, works on (P, n) arrays, and reads like its equation."""
