"""Makes every test of this folder require the MicroPython interpreter."""

import pytest


@pytest.fixture(autouse=True)
def _on_micropython(real_interpreter):
    pass
