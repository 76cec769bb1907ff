"""Where questions are answered: which designs meet some limits, how good they are, and how they differ."""
