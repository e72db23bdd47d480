"""Deblurs a picture by accelerated proximal gradient, with `sfmtv.denoise` as the proximal operator.

Usage: python deblur.py PICTURE OUTPUT

It blurs the picture and adds noise, restores it, and writes the two side by side. It needs Pillow.
"""

import sys
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from PIL import Image

import sfmtv

Picture = NDArray[np.float64]


def gaussian_blur(shape: tuple[int, ...], sigma: float) -> Callable[[Picture], Picture]:
    """A periodic blur. It is its own adjoint, and its norm is 1."""
    frequency = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]))
    response = np.exp(-2 * (np.pi * sigma * frequency) ** 2)
    return lambda picture: np.fft.irfft2(response * np.fft.rfft2(picture), shape)


def deblur(observed: Picture, blur: Callable[[Picture], Picture], lam: float, steps: int) -> Picture:
    """Minimizes ½‖blur(w) − observed‖² + lam·TV(w) over 0 ≤ w ≤ 255."""
    fit, w, ahead = None, observed, observed
    for step in range(steps):
        gradient = blur(blur(ahead) - observed)
        # Each step's input is close to the last one's, so its result is a good start.
        fit = sfmtv.denoise(ahead - gradient, lam, bounds=(0, 255), start=fit)
        w, ahead = fit.values, fit.values + step / (step + 3) * (fit.values - w)
    return w


def main(source: str, output: str) -> None:
    sharp = np.asarray(Image.open(source).convert("L"), dtype=np.float64)
    blur = gaussian_blur(sharp.shape, sigma=1.5)
    observed = blur(sharp) + np.random.default_rng(0).normal(scale=2, size=sharp.shape)
    restored = deblur(observed, blur, lam=0.1, steps=50)
    for name, picture in ("blurred", observed), ("restored", restored):
        print(f"{name}: {20 * np.log10(255 / np.sqrt(np.mean((picture - sharp) ** 2))):.1f} dB")
    Image.fromarray(np.hstack([observed, restored]).clip(0, 255).round().astype(np.uint8)).save(output)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
