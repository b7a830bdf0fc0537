"""The official firmware images that the emulator boots."""

import hashlib
import urllib.request
from pathlib import Path

from backlightctl import paths
from backlightctl.errors import Unavailable

_IMAGES = {
    "micropython": (
        "https://micropython.org/resources/firmware/RPI_PICO-20250415-v1.25.0.uf2",
        "e0c40eacf1afc550a6add74888c48bb981b28788a6d75a62a0e2444e997b9864",
    ),
    "circuitpython": (
        "https://downloads.circuitpython.org/bin/raspberry_pi_pico/en_US/"
        "adafruit-circuitpython-raspberry_pi_pico-en_US-9.1.4.uf2",
        "ab80f5d226f2c2f86cf991feb6cd75e3e5d2068244acf67ca08a8cd133d118ad",
    ),
}


def path_of(runtime: str) -> Path:
    return paths.cache() / _IMAGES[runtime][0].rpartition("/")[2]


def find(runtime: str) -> Path:
    path = path_of(runtime)
    if not path.is_file():
        raise Unavailable(
            f"no {runtime} image: run `make images`, or save {_IMAGES[runtime][0]} in {path.parent}"
        )
    return path


def download(runtime: str) -> Path:
    url, digest = _IMAGES[runtime]
    path = path_of(runtime)
    if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == digest:
        return path
    try:
        with urllib.request.urlopen(url, timeout=60) as response:
            image = response.read()
    except OSError as error:
        raise Unavailable(f"cannot download {url}: {error}") from None
    if hashlib.sha256(image).hexdigest() != digest:
        raise Unavailable(f"{url} is not the image that this project was tested with")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(image)
    return path
