"""What every preset does around its method: the request, the search, postsolve and the result."""
