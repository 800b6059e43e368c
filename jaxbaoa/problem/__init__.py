"""Problems, their file formats and their catalog. NumPy and SciPy only."""
