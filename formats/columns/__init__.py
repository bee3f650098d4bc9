"""What a column holds, from its name, and its cells as numbers and times."""
