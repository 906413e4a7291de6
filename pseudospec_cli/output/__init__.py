"""Write tables, figures and records, without ever losing earlier ones."""
