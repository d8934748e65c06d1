"""What theory says of a scenario, with nothing measured. docs/model.md derives it."""
