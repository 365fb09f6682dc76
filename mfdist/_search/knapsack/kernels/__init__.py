"""The compiled parts of the knapsack search. They know only arrays."""
