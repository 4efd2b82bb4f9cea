"""The fuzzing campaign: finds, shrinks and replays faults. Knows no format."""
