"""Thor product files and the scenario descriptor. The public names are exported by ``thor_formats``."""
