"""Looking after the database: backups, checks, retention and the MySQL mirror."""
