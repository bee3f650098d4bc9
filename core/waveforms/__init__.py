"""Retracking: ranges and wave heights from radar echoes."""
