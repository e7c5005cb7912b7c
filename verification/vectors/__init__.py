"""Test vectors for ports: values, single steps and whole problems."""

from verification.vectors.store import FORMAT, LEVELS, load_vectors, write_vectors

__all__ = ["FORMAT", "LEVELS", "load_vectors", "write_vectors"]
