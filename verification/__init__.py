"""The harness that verifies irpn_ref and judges ports of it."""
