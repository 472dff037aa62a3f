"""The 112 wire: framing, reading and writing XML."""
