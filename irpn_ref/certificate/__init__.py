"""Bounds on F(x) - F*, and the warnings that rest on them."""
