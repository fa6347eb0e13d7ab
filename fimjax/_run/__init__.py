"""`cluster`: sampling, choosing k, labelling, stability and the result."""
