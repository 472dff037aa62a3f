"""Ways to reach a crew: one module a protocol, behind the interface in `base`."""
