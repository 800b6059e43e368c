"""The 0-1 knapsack problem, with one capacity or many."""
