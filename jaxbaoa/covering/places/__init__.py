"""From points or distances and a radius to the parts of a problem, for files and frames alike.

`roles` says what each column of a `table` holds. `points` and `distances` then read those columns,
and `siting` puts the tables of one problem together.
"""
