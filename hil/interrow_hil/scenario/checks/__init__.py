"""The checks on a scenario's run. Each is a function from `RunData` to `CheckResult`."""
