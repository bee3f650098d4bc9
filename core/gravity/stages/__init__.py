"""The stages of the chain from tracks to gravity, which `gravity/chain.py` runs in order."""
