"""The built-in Earth: reference fields, relief and the coastline."""
