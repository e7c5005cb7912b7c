"""Speed and memory of irpn, beside compiled solvers."""
