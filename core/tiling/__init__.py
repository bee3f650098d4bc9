"""The run from tracks to a map at any size: one adjustment, then overlapping tiles, or just one."""
