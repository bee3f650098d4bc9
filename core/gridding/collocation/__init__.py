"""Gridding by least-squares collocation. The kriging itself is in `numerics/kriging`."""
