"""Faults that show only when settings are seen together."""

import os
from collections.abc import Iterator, Mapping, Sequence

from dispatchctl.config.kinds import Route
from dispatchctl.config.model import folded, seats_of
from dispatchctl.config.node import Neighbour, Node
from dispatchctl.config.reader import Document, KeyPath, suggest
from dispatchctl.config.zone import Addresses, Zone
from dispatchctl.turnout.plans import SEATS
from dispatchctl.turnout.qualifications import OURS, is_ours, meaning

# A pager that is given one of these hears the network's idle or sync word as its own address.
_RESERVED_RICS = (range(2007664, 2007672), range(2045056, 2045064))


def check_together(
    node_file: Document,
    node: Node | None,
    zones: Sequence[tuple[Document, Zone]],
    neighbours: Mapping[str, tuple[Document, Neighbour]],
    *,
    complete: bool,
) -> None:
    """`complete` says that every zone file could be read, so that a zone which is not here does not exist."""
    _check_claims(zones)
    for file, zone in zones:
        _check_names(file, zone)
    if node is None:
        return
    codes = [str(zone.code) for _, zone in zones]
    for code, route in node.routes.items():
        _check_route(node_file, ("routes", str(code)), route, node, warning=False)
        if complete and str(code) not in codes:
            node_file.fault(("routes", str(code)), f"there is no zone {code}; {suggest(str(code), codes)}")
    if complete:
        _check_outlets(node_file, node, [zone for _, zone in zones])
    if node.duty_officer:
        _check_reach(node_file, ("duty_officer",), "the duty officer", node.duty_officer, node, [*node.gateways])
    _check_senders(node_file, node)
    _check_ports(node_file, node)
    if node.name in neighbours:
        neighbours[node.name][0].fault((), "this is our own node's name; name the file after the other node")
    for file, zone in zones:
        _check_on_node(file, zone, node, neighbours)


def _check_outlets(file: Document, node: Node, zones: Sequence[Zone]) -> None:
    """These are warnings, since the neighbour can push a zone in which the station has another key."""
    for name, outlet in node.outlets.items():
        known = [key for zone in zones if outlet.zone in (None, zone.code) for key in zone.stations]
        if outlet.station not in known:
            problem = (
                f"there is no station '{outlet.station}', so {name} gets nothing; {suggest(outlet.station, known)}"
            )
            file.fault(("outlets", name, "station"), problem, warning=True)
        elif known.count(outlet.station) > 1:
            file.fault(("outlets", name), f"several zones have a station {outlet.station}; add `zone`", warning=True)


def _check_senders(file: Document, node: Node) -> None:
    outward = [it for it in (node.listen.tcp, node.listen.http) if it and not it.is_local]
    if outward and all(network.is_loopback for network in node.listen.allow):
        problem = f"we listen on {outward[0]}, but only this machine may send; add the 112 centre to `allow`"
        file.fault(("listen", "allow"), problem, warning=True)


def _check_ports(file: Document, node: Node) -> None:
    owners: dict[str, str] = {}
    for name, gateway in node.gateways.items():
        if isinstance(port := getattr(gateway, "port", None), str) and owners.setdefault(port, name) != name:
            problem = f"{owners[port]} has the port {port} too, and only one can open it; give each its own"
            file.fault(("gateways", name, "port"), problem, warning=True)


def check_link_files(file: Document, neighbour: Neighbour) -> None:
    for key in ("key", "known_hosts"):
        if not os.access(path := getattr(neighbour, key), os.R_OK):
            remedy = (
                f"`dispatchctl failover pair` makes both files, or `failover keygen {file.file.stem}` the key alone"
            )
            if not os.access(path.parent, os.X_OK) and os.path.exists(path.parent):
                # Only the service's user may enter keys/, so anyone else learns nothing by trying.
                continue
            file.fault((key,), f"cannot read {path}, so we cannot call this neighbour; {remedy}", warning=True)


def _check_claims(zones: Sequence[tuple[Document, Zone]]) -> None:
    claimed: dict[tuple[str, str], tuple[object, str]] = {}
    for file, zone in zones:
        for what, name, owner, path in _claims(zone):
            here = f"{file.file.name} line {file.line(path)}"
            first_owner, where = claimed.setdefault((what, folded(name)), ((file, owner), here))
            if first_owner != (file, owner):
                file.fault(path, f"the {what} '{name}' is claimed twice, also in {where}; remove it from one of them")


def _claims(zone: Zone) -> Iterator[tuple[str, str, str, KeyPath]]:
    yield "zone code", str(zone.code), "", ("code",)
    for key, station in zone.stations.items():
        yield f"name in zone {zone.code}", key, key, ("stations", key)
        for index, name in enumerate(station.was):
            yield f"name in zone {zone.code}", name, key, ("stations", key, "was", index)
        for index, name in enumerate(station.cad_names):
            yield "CAD name", name, key, ("stations", key, "cad_names", index)
        for name, vehicle in station.vehicles.items():
            path = ("stations", key, "vehicles", name)
            yield f"vehicle in zone {zone.code}", f"{key}/{name}", f"{key}/{name}", path
            for index, old in enumerate(vehicle.was):
                former = old if "/" in old else f"{key}/{old}"
                yield f"vehicle in zone {zone.code}", former, f"{key}/{name}", (*path, "was", index)
            for what, field in (("CAD team name", "cad_name"), ("call sign", "callsign"), ("ISSI", "issi")):
                if value := getattr(vehicle, field):
                    yield what, value, f"{key}/{name}", (*path, field)


def _check_names(file: Document, zone: Zone) -> None:
    kinds = seats_of(zone)

    def check_kinds(path: KeyPath, used: Sequence[str] | None) -> None:
        for index, kind in enumerate(used or ()):
            if kind not in kinds:
                remedy = suggest(kind, kinds)
                file.fault((*path, index), f"the kind of vehicle '{kind}' is not ours, nor under `seats`; {remedy}")

    def check_stations(path: KeyPath, used: Sequence[str]) -> None:
        for index, name in enumerate(used):
            if name not in zone.stations:
                file.fault((*path, index), f"unknown station '{name}'; {suggest(name, zone.stations)}")

    general_calls: dict[str, str] = {}
    for key, station in zone.stations.items():
        if station.ric and (first := general_calls.setdefault(station.ric.lstrip("0"), key)) != key:
            problem = f"{first} has this general call too, so each would wake the other; give each its own RIC"
            file.fault(("stations", key, "ric"), problem, warning=True)
        check_stations(("stations", key, "cover"), station.cover)
        check_kinds(("stations", key, "minimum"), station.minimum)
        if key in station.cover:
            file.fault(("stations", key, "cover"), f"{key} cannot cover itself; name another station")
        if not station.cad_names:
            file.fault(("stations", key), f"112 cannot address {key}; give it cad_names", warning=True)
        if not station.vehicles:
            file.fault(
                ("stations", key), f"{key} has no vehicles, so none of its members is paged; list them", warning=True
            )
        for name, vehicle in station.vehicles.items():
            check_kinds(("stations", key, "vehicles", name), [vehicle.kind])
    for path, plan in [(("default_plan",), zone.default_plan), *((("plans", k), it) for k, it in zone.plans.items())]:
        check_kinds((*path, "send"), plan.send)
        check_kinds((*path, "competent"), plan.competent)
        for index, exception in enumerate(plan.when):
            check_kinds((*path, "when", index, "send"), exception.send)
    for key, site in zone.sites.items():
        for prefix, added in site.add.items():
            check_kinds(("sites", key, "add", prefix), added)
    for kind, seats in zone.seats.items():
        if not 0 < len(seats) <= 20:
            file.fault(("seats", kind), f"a {kind} needs 1 to 20 seats; list the qualification for each")
    _check_seats(file, zone)
    for index, forward in enumerate(zone.forward):
        check_stations(("forward", index, "stations"), forward.stations)


def _close_to_ours(seat: str) -> list[str]:
    from difflib import get_close_matches

    return get_close_matches(seat, OURS, 1, 0.85)


def _check_seats(file: Document, zone: Zone) -> None:
    owned = {vehicle.kind for station in zone.stations.values() for vehicle in station.vehicles.values()}
    spellings: dict[str, str] = {}
    for kind, seats in zone.seats.items():
        if kind not in owned and kind not in SEATS:
            problem = f"no vehicle is of the kind '{kind}', so these seats are not used; {suggest(kind, sorted(owned))}"
            file.fault(("seats", kind), problem, warning=True)
        for seat in dict.fromkeys(seats):
            if (other := spellings.setdefault(meaning(seat), seat)) != seat and meaning(seat) not in (seat, other):
                problem = (
                    f"'{seat}' and '{other}' both mean {meaning(seat)}; if they differ, give one a name of your own"
                )
                file.fault(("seats", kind), problem, warning=True)
            if not is_ours(seat) and (close := _close_to_ours(seat)):
                problem = f"'{seat}' is a qualification of the zone's own; did you mean '{close[0]}'?"
                file.fault(("seats", kind), problem, warning=True)


def _check_route(file: Document, path: KeyPath, route: Route, node: Node, *, warning: bool) -> None:
    for index, step in enumerate(route):
        for name in [step] if isinstance(step, str) else step:
            if name not in node.gateways:
                remedy = suggest(name, node.gateways)
                if warning:
                    remedy = (
                        "this backup goes without it, and uses all its gateways if it has none of the route; "
                        "give the zone a route of its own under `routes` in node.yaml"
                    )
                file.fault((*path, index), f"unknown gateway '{name}', not in node.yaml; {remedy}", warning=warning)


def _check_on_node(file: Document, zone: Zone, node: Node, neighbours: Mapping[str, object]) -> None:
    route = node.routes.get(zone.code)
    if not route:
        route = zone.route
        _check_route(file, ("route",), route, node, warning=zone.backup == node.name)
    named = [name for step in route for name in ([step] if isinstance(step, str) else step)]
    gateways = [name for name in named if name in node.gateways] or [*node.gateways]
    _check_reach(file, ("duty_officer",), "the duty officer", zone.duty_officer, node, gateways, essential=True)
    for key, who in (("dispatcher", zone.dispatcher), ("test_pager", zone.test_pager)):
        if who:
            _check_reach(file, (key,), f"the {key.replace('_', ' ')}", who, node, gateways)
    for key, station in zone.stations.items():
        _check_reach(file, ("stations", key), f"the general call of {key}", station, node, gateways)

    if not zone.control_room and not node.control_room:
        file.fault((), "112 will never hear `processed`; set control_room here or in node.yaml", warning=True)
    if zone.primary and node.name not in (zone.primary, zone.backup):
        problem = f"this node, '{node.name}', is neither primary nor backup, so it shares nothing; correct the names"
        file.fault(("primary",), problem, warning=True)
    elif zone.backup and not zone.primary:
        file.fault(("backup",), "there is no failover without a primary; name one", warning=True)
    elif zone.backup and (other := zone.primary if zone.backup == node.name else zone.backup) not in neighbours:
        file.fault(
            ("backup",),
            f"there is no failover with '{other}'; run `failover pair`, or add neighbours/{other}.yaml",
            warning=True,
        )


def _check_reach(
    file: Document,
    path: KeyPath,
    who: str,
    addresses: Addresses,
    node: Node,
    gateways: Sequence[str],
    *,
    essential: bool = False,
) -> None:
    blind = [name for name in gateways if not addresses.contact.address(node.gateways[name].address)]
    if blind:
        kinds = " and ".join(dict.fromkeys(f"`{node.gateways[name].address}`" for name in blind))
        fatal = essential and len(blind) == len(gateways)
        file.fault(path, f"{who} cannot be reached through {', '.join(blind)}; add {kinds}", warning=not fatal)
    if addresses.ric and any(int(addresses.ric) in reserved for reserved in _RESERVED_RICS):
        file.fault((*path, "ric"), f"RIC {addresses.ric} is a POCSAG control word; use another", warning=True)
