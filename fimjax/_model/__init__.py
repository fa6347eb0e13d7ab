"""What predicts: a preparation, a score map, a posterior and the limits for outliers."""
