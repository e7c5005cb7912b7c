"""``python -m irpn_ref``, the same as ``irpn-ref``."""

from irpn_ref.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
