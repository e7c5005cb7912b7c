"""Install the package into .venv-demo, solve a generated problem and compare with CVXPY."""

import sys

from environment import run_in_environment

if __name__ == "__main__":
    sys.exit(run_in_environment("demo", "verify,plot", ["-m", "verification.demo", *sys.argv[1:]]))
