"""COMTRADE: records and libraries."""
