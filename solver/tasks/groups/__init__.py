"""A fit with `by`: one fit for each well, pixel or sample, all in one task."""
