"""The methods of the paper's Section 5 other than Algorithm 1, one in each module."""
