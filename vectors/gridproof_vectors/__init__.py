"""The standards' examples as data, test cases, packs of them, and Hypothesis strategies."""
