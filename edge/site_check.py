"""What `ampic check` looks at, beyond what loading the files does."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ampic.controllers import CONTROLLERS, Controller, controller_class
from ampic.errors import InputError, MissingExtraError
from ampic.network import LeftAlone, Network
from ampic.network.traps import yellow_traps
from ampic.spelling import suggestion
from edge.cycle import deadline_mistakes
from edge.settings import Site, load_site, network_of
from edge.settings.reading import refusal
from edge.settings.writing import toml_value
from hal.mqtt.security import read_password, tls_context
from hal.settings import FieldSettings
from hal.wire.wiring import Wiring
from sim_bridge.importer import loops_to_load, mismatches
from sim_bridge.indicators.wording import some
from sim_bridge.scenario import Scenario
from sim_bridge.xmlfiles import read_xml


def check_site(path: Path, overrides: Sequence[str] = ()) -> list[str]:
    """What the site would control. Raises InputError with every mistake that it can find."""
    site = load_site(path, overrides)
    network = network_of(path, site)
    mistakes: list[str] = []
    controller = _controller(site, network, mistakes)
    street = _street(site, network, mistakes)
    if mistakes or controller is None:
        raise refusal(str(path), mistakes)
    return [
        f"{site.name}: {site.mode} mode, controller {site.control.controller}, "
        f"a cycle every {controller.period_s:g} s.",
        f"Street: {street}.",
        *describe(network, [*network.left_alone, *controller.left_alone]),
    ]


def describe(network: Network, left_alone: Sequence[LeftAlone]) -> Iterator[str]:
    controlled = network.signal_index.keys() - {signal.id for signal in left_alone}
    stop_loops = len({lane.stop_loop for lane in network.lanes} - {None})
    yield f"Signals controlled: {len(controlled)}. Approaches: {len(network.approaches)}."
    yield f"Loops: {stop_loops} at stop lines, {len(network.loop_ids) - stop_loops} in advance."
    if blind := [lane.id for lane in network.lanes if not lane.stop_loop]:
        yield f"Lanes on recall, having no stop-line loop: {some(blind)}"
    for signal in left_alone:
        yield f"Signal {signal.id} stays on its own plan: {signal.reason}"
    if traps := yellow_traps(network):
        yield (
            "Skipping a stage can set a yellow trap. Where that is not permitted, "
            "add these to the signal's forbidden_moves:"
        )
        yield from (f"  {name}: {toml_value(moves)}" for name, moves in traps.items())


def _controller(site: Site, network: Network, mistakes: list[str]) -> Controller | None:
    name = site.control.controller
    if name not in CONTROLLERS:
        hint = suggestion(name, CONTROLLERS)
        mistakes.append(f"control.controller: the service cannot run {name!r}: {hint}")
        return None
    try:
        controller = controller_class(name)(network, site.control, site.seed)
    except InputError as error:
        mistakes.append(str(error))
        return None
    mistakes += deadline_mistakes(site.solver, controller.period_s)
    return controller


def _street(site: Site, network: Network, mistakes: list[str]) -> str:
    try:
        if site.field.configured:
            mistakes += _secret_mistakes(site.field)
            return ", ".join(_links(network, site.field))
        if site.sumo.scenario:
            mistakes += _sumo_mistakes(site, network, Scenario.read(site.sumo.scenario))
            return f"SUMO, running {site.sumo.scenario}"
        mistakes.append("there is no street: set [field.mqtt], [[field.serial]] or sumo.scenario")
    except (InputError, MissingExtraError) as error:
        mistakes += str(error).splitlines()
    return ""


def _secret_mistakes(field: FieldSettings) -> Iterator[str]:
    if field.mqtt:
        for read in (read_password, tls_context):
            try:
                read(field.mqtt)
            except InputError as error:
                yield str(error)


def _links(network: Network, field: FieldSettings) -> Iterator[str]:
    wiring = Wiring(network, field)
    names = [f"{line.protocol} line {number}" for number, line in enumerate(field.serial)]
    names.append("MQTT" if field.mqtt else "NOT WIRED")
    for name, share in zip(names, [*wiring.serial, wiring.rest], strict=True):
        if share.signals or share.loops or name == "MQTT":
            yield f"{name} ({len(share.signals)} signals, {len(share.loops)} loops)"


def _sumo_mistakes(site: Site, network: Network, scenario: Scenario) -> Iterator[str]:
    if wrong := list(mismatches(network, scenario)):
        yield from wrong
        return
    loaded = loops_to_load(network, scenario, site.sumo)
    loaded += [element for file in scenario.additional_files for element in read_xml(file).iter()]
    known = {element.get("id") for element in loaded}
    yield from (f"SUMO has no loop {name!r}" for name in network.loop_ids if name not in known)
