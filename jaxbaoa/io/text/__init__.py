"""From bytes to text, and from text to numbers or JSON values."""
