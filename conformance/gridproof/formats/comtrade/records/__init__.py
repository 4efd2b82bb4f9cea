"""COMTRADE records on disk: finding their files, checking them and converting them."""
