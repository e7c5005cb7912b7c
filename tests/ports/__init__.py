"""Ports of Algorithm 1 for the audit to judge. Only `bridge` imports irpn_ref."""
