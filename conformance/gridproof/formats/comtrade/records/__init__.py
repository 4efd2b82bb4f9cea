"""COMTRADE records on disk: finding their files, judging them and converting them."""
