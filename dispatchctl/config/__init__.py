"""YAML to typed, checked settings."""
