"""Tests of the paper's statements on problems whose solution sets are known exactly."""
