"""From a gateway's settings to the gateway. A protocol's libraries are imported only where it is used."""

import importlib
from pathlib import Path

from dispatchctl.config.gateways import GatewaySettings
from dispatchctl.gateways.base import Gateway


def open_gateway(settings: GatewaySettings, state_dir: Path | None = None) -> Gateway:
    """`type: espa` is `EspaGateway` in the module `espa`. No line is opened yet."""
    module = importlib.import_module(f"dispatchctl.gateways.{settings.type}")
    gateway: Gateway = getattr(module, f"{settings.type.title()}Gateway")(settings)
    gateway.state_dir = state_dir
    return gateway
