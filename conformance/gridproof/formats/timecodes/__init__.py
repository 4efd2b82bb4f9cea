"""WWVB and IRIG-B: recordings, live symbols and generated signals."""
