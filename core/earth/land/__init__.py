"""The land mask: from coastlines, the products' surface flags, and a test for contaminated echoes."""
