"""Simulated TDR waveforms: a step into a lossy transmission line, solved by frequency."""

import numpy as np

SPEED_OF_LIGHT = 0.299792458  # m/ns


def simulate(
    permittivity,
    length=0.15,
    conductivity=0.0,
    window=3.0,
    points=251,
    offset=0.085,
    rise=0.3,
    head=90.0,
    rods=180.0,
    noise=0.001,
    connector=None,
    seed=0,
):
    """Return a probe's waveform of reflection coefficients, with the head 0.4 m into the window.

    Conductivity is in dS/m, the rise time is in ns, and impedances are in ohms.
    """
    count, step = 2**13, 0.02
    damping = 10 / (count * step)  # so that the response does not wrap round
    s = damping + 2j * np.pi * np.fft.rfftfreq(count, step)
    index = np.sqrt(permittivity + conductivity * 0.1 / 8.854e-3 / s)
    load = rods / index / np.tanh(s * index * length / SPEED_OF_LIGHT)
    cable = [(50, 0.2), (connector, 0.03), (50, 0.17)] if connector else [(50, 0.4)]
    for impedance, apparent in [(head, offset), *cable]:
        turn = np.tanh(s * apparent / SPEED_OF_LIGHT)
        load = impedance * (load + impedance * turn) / (impedance + load * turn)
    edge = np.exp((s * rise / 2.563) ** 2 / 2 - s * 2) / s  # a Gaussian step, 2 ns late
    times = np.arange(count) * step
    trace = np.fft.irfft((load - 50) / (load + 50) * edge) / step * np.exp(damping * times)
    sampled = np.interp(2 + np.linspace(0, 2 * window / SPEED_OF_LIGHT, points), times, trace)
    return sampled + np.random.default_rng(seed).normal(0, noise, points)


def save(path, trace, length=0.15, window=3.0, offset=0.085, velocity=1, more=(1, 0), end="\n"):
    """Write a waveform with a Campbell header, and return its path. `more` extends the header."""
    header = [4, velocity, len(trace), 5.0, window * velocity, length, offset, *more]
    path.write_text(end.join(f"{number:.6g}" for number in (*header, *trace)))
    return path
