"""The four methods that Section 5 of the paper compares with IRPN, one in each module."""
