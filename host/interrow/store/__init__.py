"""The host's store, which is an SQLite file of every record that loggers have delivered."""
