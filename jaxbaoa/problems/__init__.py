"""The problems besides set covering: the knapsack, and any objective of bits."""
