"""From a site file to the files that a board runs. The firmware is read here, never imported."""
