"""Score maps: each is fitted to curves and then transforms any curves."""
