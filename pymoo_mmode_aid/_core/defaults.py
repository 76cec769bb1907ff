"""The size of a run where the user gives none."""


def default_pop_size(n_var: int) -> int:
    """Return the benchmarks' 100 members per variable, up to 300."""
    return min(100 * n_var, 300)


def default_budget(n_var: int) -> int:
    """Return the benchmarks' 5000 evaluations per variable."""
    return 5000 * n_var
