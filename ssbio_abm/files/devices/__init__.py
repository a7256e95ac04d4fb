"""Device files: a grid in TOML."""

from ssbio_abm.files.devices.device_file import load_device as load_device
from ssbio_abm.files.devices.device_file import save_device as save_device
