"""MQTT between loggers and the host. docs/protocol.md is its specification."""
