"""Working the outbox: which item goes next on which line."""
