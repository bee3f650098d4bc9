"""How each quantity looks, on the canvas and in the reports."""
