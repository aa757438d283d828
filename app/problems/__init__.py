"""From a request body to something the solver can run. No HTTP and no database."""
