"""`interrow demo --pivot`: prescriptions that water a simulated field."""
