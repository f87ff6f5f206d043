"""Sends records to the host over MQTT. Nothing here blocks, so sampling goes on meanwhile.

`uplink` decides what to send, `mqtt` speaks the protocol, and `connection` wraps the socket. `wifi`
is the network interface that the station gives to the uplink.
"""
