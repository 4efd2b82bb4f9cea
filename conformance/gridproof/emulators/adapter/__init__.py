"""The reference adapter: the oracle behind the adapter protocol."""
