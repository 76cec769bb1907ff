"""What all the algorithms share: the life cycle, told results, budgets, repeats, display and checkpoints."""
