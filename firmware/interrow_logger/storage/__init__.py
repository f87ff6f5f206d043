"""Keeps records until the host has them.

`records.RecordStore` writes to a `journal` on flash, or to `memory` while the flash is failing.
`frames` defines a record's bytes, and `batches` turns records into JSON for the host.
"""
