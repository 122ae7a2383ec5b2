"""Methods that evolve many points for one objective."""
