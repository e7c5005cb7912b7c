"""Build the test vectors that a folder lacks. Run the tests afterwards to confirm them."""

import argparse
from pathlib import Path

import verification.vectors
from verification.theory import degenerate
from verification.vectors.builder import rebuild

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    shipped = Path(verification.vectors.__file__).with_name("data")
    parser.add_argument("folder", nargs="?", type=Path, default=shipped, help="default: in place")
    rebuild(parser.parse_args().folder, map(degenerate.build, degenerate.NAMES))
