"""A problem or a fit as people state it: its fields, their validation, and its refusal."""
