"""Arithmetic, matrix storage, rounding estimates and argument validation."""
