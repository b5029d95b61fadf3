"""What every stage builds on: the problem, budgets, lots, packing, the loading model and the tool room."""
