"""From a gateway's settings to the gateway. A protocol's libraries are imported only where it is used."""

import importlib

from dispatchctl.config.gateways import GatewaySettings
from dispatchctl.gateways.base import Gateway


def open_gateway(settings: GatewaySettings) -> Gateway:
    """`type: espa` is `EspaGateway` in the module `espa`. No line is opened yet."""
    name = settings.type
    gateway: Gateway = getattr(importlib.import_module(f"dispatchctl.gateways.{name}"), f"{name.title()}Gateway")(
        settings
    )
    return gateway
