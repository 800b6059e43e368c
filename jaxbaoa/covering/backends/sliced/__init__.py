"""The sliced kernel: many tiny steps over the nonzeros, compiled to native loops."""
