"""The commands. They hold no rules of their own."""
