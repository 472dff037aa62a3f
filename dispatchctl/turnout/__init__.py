"""Decisions without I/O: event types, plans, availability, crews, escalation and page text."""
