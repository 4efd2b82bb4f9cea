"""Puts each emulator on the bench, and serves it. Only this package knows both."""
