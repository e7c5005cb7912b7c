"""Install the package into .venv-test and run the tests. Other arguments go to pytest."""

import argparse
import sys

from environment import run_in_environment

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--peers", action="store_true", help="install the peer solvers too")
    args, others = parser.parse_known_args()
    pytest = ["-m", "pytest", "-q", "--numprocesses=auto", "--maxprocesses=8", "--dist=loadfile"]
    sys.exit(run_in_environment("test", "test,peers" if args.peers else "test", pytest + others))
