"""Runs Home Assistant's core, adds Genlock by its ONVIF and MQTT integrations, and fails on any error in the log.

Arguments: a folder, an operator's token, and the broker's port and password. With none, it prints the packages
that those integrations need.
"""

import asyncio
import json
import logging
import sys
from pathlib import Path

import homeassistant


def requirements():
    components = Path(homeassistant.__file__).parent / "components"
    waiting, seen = ["onvif", "mqtt", "camera", "stream", "webhook"], set()
    while waiting:
        if (domain := waiting.pop()) not in seen:
            seen.add(domain)
            manifest = json.loads((components / domain / "manifest.json").read_text())
            waiting += manifest.get("dependencies", []) + manifest.get("after_dependencies", [])
            yield from manifest.get("requirements", [])


class Errors(logging.Handler):
    lines = []

    def emit(self, record):
        self.lines.append(self.format(record))


async def until(look):
    async with asyncio.timeout(60):
        while not look():
            await asyncio.sleep(0.1)


async def start(folder):
    from homeassistant import bootstrap, config_entries, core, core_config, loader, setup

    (folder / "configuration.yaml").touch()
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    await core_config.async_process_ha_core_config(hass, {})
    config = {"http": {"server_host": "127.0.0.1"}}
    for domain in ["homeassistant", "http", "network", "stream"]:
        assert await setup.async_setup_component(hass, domain, config), domain
    await hass.async_start()
    return hass


async def add(hass, domain, *answers):
    step = await hass.config_entries.flow.async_init(domain, context={"source": "user"})
    for answer in answers:
        assert not step.get("errors"), step
        step = await hass.config_entries.flow.async_configure(step["flow_id"], answer)
    assert step["type"] == "create_entry", step
    await hass.async_block_till_done()
    assert step["result"].state.value == "loaded", step


async def main(folder, token, broker_port, broker_password):
    logging.basicConfig(level=logging.WARNING)
    logging.getLogger().addHandler(Errors(logging.ERROR))
    hass = await start(folder)
    from homeassistant.components import camera

    await add(hass, "onvif", {"auto": True}, {"host": "192.0.2.1"}, {"username": "nvr", "password": token})
    entity = "camera.genlock_main"
    (folder / "still.jpg").write_bytes((await camera.async_get_image(hass, entity)).content)
    stream = await camera.get_camera_from_entity_id(hass, entity).async_create_stream()
    async with asyncio.timeout(60):
        (folder / "from-stream.jpg").write_bytes(await stream.async_get_image(wait_for_next_keyframe=True))

    login = {"broker": "127.0.0.1", "port": int(broker_port), "username": "wall", "password": broker_password}
    await add(hass, "mqtt", login)

    def reads(entity, wanted):
        return lambda: (state := hass.states.get(entity)) and state.state == wanted

    await until(reads("binary_sensor.genlock_gate_1_no_signal", "off"))
    await hass.services.async_call("onvif", "ptz", {"entity_id": entity, "move_mode": "GotoPreset", "preset": "101"}, True)
    await until(reads("select.genlock_main_preset", "night"))
    layout = "select.genlock_main_layout"
    await hass.services.async_call("select", "select_option", {"entity_id": layout, "option": "1+7"}, True)
    await until(reads(layout, "1+7"))
    print(f"Home Assistant {homeassistant.const.__version__} has", *sorted(hass.states.async_entity_ids()))
    await hass.async_stop()
    assert not Errors.lines, Errors.lines


if len(sys.argv) == 1:
    print("\n".join(requirements()))
else:
    asyncio.run(main(Path(sys.argv[1]), *sys.argv[2:]))
