"""Produce the paper's Tables 2 to 4 and Figure 2; see docs/paper/reproduction.md."""

import sys

from verification.experiments.command import main

if __name__ == "__main__":
    sys.exit(main())
