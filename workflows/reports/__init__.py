"""HTML reports. Each `describe_` function adds the text and plots of a result to a `Page`."""
