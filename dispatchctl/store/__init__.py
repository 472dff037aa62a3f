"""The journal, the tables that follow from it, and queries on them."""
