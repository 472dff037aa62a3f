"""Watching the whole chain, and the outage level that follows from it."""
