"""The live service, `interrow serve`, which stores loggers' records, models them and shows results.

`runner` starts the parts. `job_queue` has the models run in a separate process (`compute`), which
keeps its output in the results file (`results`). `monitor` keeps each logger's `health` and each
site's `alerts` up to date, and `web` serves the page and the API. The manual describes the service
in docs/how-to/serve.md.
"""
