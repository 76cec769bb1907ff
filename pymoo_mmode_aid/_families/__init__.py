"""Where families are made: one `Families`, from a run's tests or from geometry, with names and a verdict."""
