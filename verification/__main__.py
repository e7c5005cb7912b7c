"""``python -m verification`` is irpn-verify."""

from verification.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
