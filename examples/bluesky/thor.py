"""Wind from a thor server. Copy this file to BlueSky's plugins folder, and enable "thor" in settings.cfg."""

from thor_client.adapters.bluesky import install


def init_plugin() -> dict[str, str]:
    install()
    # BlueSky finds its plugins by reading this literal.
    return {"plugin_name": "THOR", "plugin_type": "sim"}
