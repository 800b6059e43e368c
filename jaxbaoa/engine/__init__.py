"""What a problem and an algorithm must provide, and the loop that runs any two of them together."""
