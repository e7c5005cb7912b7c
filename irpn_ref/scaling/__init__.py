"""The change of variables behind `rescale`."""
