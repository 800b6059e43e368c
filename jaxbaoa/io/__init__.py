"""From files and names to problems. No JAX.

`loading` is the way in. It wraps the input in a `source.Source`, which offers it as `text/` or as
`cells/`. `detection` then tries the readers in `tables/`, `numbered/`, `models/` and `json_sets`.
"""
