"""The problem, the catalog of public instances, generators and limits. No files and no JAX."""
