"""Two nodes that back each other up: replication over SSH, takeover and handback."""
