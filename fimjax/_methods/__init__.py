"""Clusterers on scores: each is fitted and then gives a posterior."""
