"""Files of global gravity models."""
