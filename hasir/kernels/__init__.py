"""Compiled building blocks, free of any one model: arrays in, arrays out."""
