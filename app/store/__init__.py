"""The database that keeps jobs, batches and models: SQLite or PostgreSQL, by the same code."""
