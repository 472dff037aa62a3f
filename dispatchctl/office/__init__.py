"""What an office keeps in spreadsheets: the crew, its shifts and the event list."""
