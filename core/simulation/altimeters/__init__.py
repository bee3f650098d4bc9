"""Simulated altimeters: their orbits, and what they measure over an ocean."""
