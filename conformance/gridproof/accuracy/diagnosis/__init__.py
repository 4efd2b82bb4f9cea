"""Likely causes of accuracy failures. Each is fitted to the reports, taken out of them, and the tests judged again."""
