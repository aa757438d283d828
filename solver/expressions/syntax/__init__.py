"""From text to steps in postfix order. Nothing here knows what a name stands for."""
