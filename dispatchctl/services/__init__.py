"""The long-running processes. They hold no rules of their own."""
