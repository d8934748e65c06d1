"""The models, the planner and the verdict: pure functions. docs/model.md derives them."""
