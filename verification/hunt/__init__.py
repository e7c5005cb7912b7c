"""Finding a port's bugs on generated problems."""
