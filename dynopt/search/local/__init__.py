"""Methods that descend from one point."""
