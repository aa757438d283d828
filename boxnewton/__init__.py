"""A client for the boxnewton service."""
