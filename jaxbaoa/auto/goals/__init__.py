"""What `auto` does with demands, a budget or a share. See `pipeline`."""
