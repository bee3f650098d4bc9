"""The `Tracks` type, and the processing of heights before they are gridded."""
