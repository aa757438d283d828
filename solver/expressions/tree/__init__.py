"""From steps to a checked tree with shapes, folded constants and safe derivatives."""
