"""Whole jobs with their defaults and reports. The dialogs and notebooks both call these."""
