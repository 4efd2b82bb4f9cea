"""A sound COMTRADE record in several forms, and the faults that can be planted in it."""
