"""All that knows one format, a folder each. A folder's `manifest.py` says what it offers."""
