"""Maps of any size: batches of tracks, one adjustment, and overlapping tiles. Start at `mapping.py`."""
