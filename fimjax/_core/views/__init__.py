"""The built-in views. Each file declares its own, and `catalogue` lists the files."""
