"""The records of ships: gravity, depth and magnetics in the forms of MGD77."""
