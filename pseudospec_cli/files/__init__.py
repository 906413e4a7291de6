"""Read what people write and save: numbers, formulas, YAML, tables, matrices and modes."""
