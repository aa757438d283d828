"""How a stored job reaches a worker: from memory on one machine, through PostgreSQL on many."""
