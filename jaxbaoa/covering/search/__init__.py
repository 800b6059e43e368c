"""The swap search, which serves demands, budgets and shares: its `tally`, and its `search`."""
