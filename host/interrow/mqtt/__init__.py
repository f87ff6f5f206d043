"""The host's MQTT client and the embedded broker, which carry messages to and from loggers.

`client` connects the host to any broker, and `broker` starts the embedded one. In the embedded
broker, `listener` checks a login, `connection` checks each packet, and `routing` passes messages
on. The messages are specified in docs/reference/protocol.md.
"""
