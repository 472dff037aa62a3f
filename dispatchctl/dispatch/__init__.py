"""What can be done: receive, alarm, acknowledge, answer, close, import."""
