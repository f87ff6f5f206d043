"""Draft a first site file from data files, for `interrow init`.

`layouts` groups the files into inputs, `guesses` works out what each column holds, and `text`
writes the result as TOML. `draft` runs these steps and tries the models on the draft.
"""
