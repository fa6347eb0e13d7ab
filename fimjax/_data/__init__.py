"""The one curves type, its checks, its preparation and the file readers."""
