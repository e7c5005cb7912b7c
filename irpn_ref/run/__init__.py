"""What surrounds a method: the choice of inner solver, and the driver of its steps."""
