"""Global gravity models: the built-in EGM96, and ICGEM files."""
