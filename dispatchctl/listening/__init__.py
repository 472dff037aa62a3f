"""The ways in which messages reach us: TCP, HTTP and a spool folder."""
