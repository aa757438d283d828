"""From a checked tree to numbers. CasADi differentiates every formula."""
