"""The model file: its container, schema and migrations. docs/model-file.md has the format."""
