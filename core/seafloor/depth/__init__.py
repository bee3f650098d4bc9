"""Regional depth from gravity and soundings."""
