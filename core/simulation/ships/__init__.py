"""Simulated cruises: their `routes`, their `errors`, and what they record over a twin ocean."""
