"""The tables, maps and HTML pages that runs, simulations and calibrations write.

The pages' templates, styles and scripts are in the folder `page`.
"""
