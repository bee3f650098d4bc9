"""Tests that flag bad points."""
