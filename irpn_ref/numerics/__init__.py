"""Arithmetic, matrix storage and argument validation."""
