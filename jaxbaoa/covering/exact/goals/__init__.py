"""Exact work on problems with demands, a budget or a share. All are one `model.GoalProblem`."""
