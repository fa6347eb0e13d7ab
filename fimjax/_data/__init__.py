"""The one curves type, its checks, and preparation as a sequence of fitted steps."""
