"""All that exists only for speed. A port needs nothing from this folder."""
