"""Choosing a model's parameters so that it matches targets."""
