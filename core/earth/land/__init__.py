"""Land: its outlines, the products' surface flags, spoilt echoes, and the mask that they make."""
