"""From the sources of industry and ports, as a permit lists them, to what propagation reads."""
