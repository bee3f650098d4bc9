"""How an algorithm runs: its base class, its parameters, and the reading and writing of layers."""
