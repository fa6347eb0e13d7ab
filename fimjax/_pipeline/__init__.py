"""From curves to a result, and from a result to a model file."""
