"""Stand-ins for the 112 centre and for paging equipment, for the demo, drills and tests."""
