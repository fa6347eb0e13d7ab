"""Findings as plain data, and the words for them."""
