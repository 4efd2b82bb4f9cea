"""Reference devices on real links, and the faults that can be planted in them."""
