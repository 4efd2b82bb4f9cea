"""What every layer shares: errors, verdicts, evidence, the result record, the clock and the mark of a check."""
