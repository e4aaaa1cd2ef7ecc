"""Finds Genlock as Home Assistant's libraries do, and checks each reply against the schemas that they ship.

Arguments: an operator's token, and a token that is confined to the mosaic `main`.
"""

import asyncio
import functools
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlparse

import onvif
import xmlschema
from lxml import etree
from wsdiscovery import QName, Scope
from wsdiscovery.discovery import ThreadedWSDiscovery
from zeep.exceptions import Fault
from zeep.plugins import Plugin

WSDL = Path(onvif.__file__).parent / "wsdl"
XS = "http://www.w3.org/2001/XMLSchema"
FILES = {"device": "devicemgmt.wsdl", "media": "media.wsdl", "ptz": "ptz.wsdl"}
MAIN = {"ProfileToken": "main"}
CONFIGURATION = {"ConfigurationToken": "main"}
STREAM = {**MAIN, "StreamSetup": {"Stream": "RTP-Unicast", "Transport": {"Protocol": "RTSP"}}}
KINDS = ["VideoSource", "VideoEncoder", "AudioSource", "AudioEncoder"]
CALLS = {
    "devicemgmt": {
        **dict.fromkeys(
            "GetSystemDateAndTime GetServiceCapabilities GetDeviceInformation GetScopes GetNetworkInterfaces "
            "GetNetworkProtocols GetHostname GetDiscoveryMode GetEndpointReference".split()
        ),
        "GetCapabilities": {"Category": "All"},
        "GetServices": {"IncludeCapability": True},
    },
    "media": {
        **dict.fromkeys(
            "GetServiceCapabilities GetProfiles GetVideoSources GetAudioSources GetAudioOutputs "
            "GetMetadataConfigurations GetVideoAnalyticsConfigurations".split()
        ),
        **dict.fromkeys(["GetProfile", "GetSnapshotUri", "SetSynchronizationPoint"], MAIN),
        **{f"Get{kind}Configurations": None for kind in KINDS},
        **{f"Get{kind}Configuration": CONFIGURATION for kind in KINDS},
        **{f"Get{kind}ConfigurationOptions": CONFIGURATION for kind in KINDS},
        **{f"GetCompatible{kind}Configurations": MAIN for kind in KINDS},
        "AddVideoEncoderConfiguration": {**MAIN, **CONFIGURATION},
        "GetGuaranteedNumberOfVideoEncoderInstances": CONFIGURATION,
        "GetStreamUri": STREAM,
    },
    "ptz": {
        **dict.fromkeys(["GetServiceCapabilities", "GetNodes", "GetConfigurations"]),
        **dict.fromkeys(["GetPresets", "GetStatus", "Stop", "GotoHomePosition", "GetCompatibleConfigurations"], MAIN),
        "GetNode": {"NodeToken": "main"},
        "GetConfiguration": {"PTZConfigurationToken": "main"},
        "GetConfigurationOptions": CONFIGURATION,
        "GotoPreset": {**MAIN, "PresetToken": "101"},
    },
}


@functools.cache
def schema_of(namespace):
    if namespace.endswith("soap-envelope"):
        return None
    path = WSDL / FILES[namespace.split("/")[-2]]
    embedded = etree.parse(path).find(f".//{{{XS}}}schema")
    # ONVIF's schema is not deterministic by the rules of XML Schema 1.0.
    return xmlschema.XMLSchema11(etree.tostring(embedded).decode(), base_url=str(WSDL), allow="local", validation="lax")


class Validator(Plugin):
    def __init__(self):
        self.replies = []

    def ingress(self, envelope, http_headers, operation):
        content = envelope.find("{*}Body")[0]
        self.replies.append(etree.tostring(content).decode())
        for part in [content, *content.findall("{*}Service/{*}Capabilities/*")]:
            if schema := schema_of(etree.QName(part).namespace):
                assert part.tag in schema.maps.elements, part.tag
                schema.validate(etree.tostring(part).decode())
                if "<tt:Width>" in (text := etree.tostring(part).decode()) and not part.findall(".//{*}Extension"):
                    assert not schema.is_valid(text.replace("<tt:Width>", "<tt:Width>x")), "the check cannot fail"
        return envelope, http_headers


def find():
    discovery = ThreadedWSDiscovery()
    discovery.start()
    kind = QName("http://www.onvif.org/ver10/network/wsdl", "NetworkVideoTransmitter")
    [found] = discovery.searchServices(types=[kind], scopes=[Scope("onvif://www.onvif.org/Profile/Streaming")])
    discovery.stop()
    return urlparse(found.getXAddrs()[0])


async def refused(call, subcode):
    try:
        await call
    except Fault as fault:
        assert fault.subcodes[-1].localname == subcode, fault.subcodes
    else:
        raise AssertionError(f"expected {subcode}")


async def exercise(address, token, is_operator):
    camera = onvif.ONVIFCamera(address.hostname, address.port, "recorder", token, str(WSDL))
    await camera.update_xaddrs()
    validator = Validator()
    services = {name: await getattr(camera, f"create_{name}_service")() for name in CALLS}
    for name, service in services.items():
        service.zeep_client.plugins.append(validator)
        for operation, arguments in CALLS[name].items():
            call = getattr(service, operation)(arguments)
            await (refused(call, "NoPTZProfile") if name == "ptz" and arguments and not is_operator else call)
    assert len(validator.replies) == sum(map(len, CALLS.values()))
    assert ("vault" in "".join(validator.replies)) == is_operator

    media = services["media"]
    await refused(media.CreateProfile({"Name": "new"}), "MaxNVTProfiles")
    await refused(services["devicemgmt"].SystemReboot(), "ActionNotSupported")
    encoder = await media.GetVideoEncoderConfiguration(CONFIGURATION)
    await media.SetVideoEncoderConfiguration({"Configuration": encoder, "ForcePersistence": True})
    encoder.RateControl.BitrateLimit += 1
    await refused(media.SetVideoEncoderConfiguration({"Configuration": encoder, "ForcePersistence": True}), "ConfigModify")

    assert (await camera.get_snapshot("main")).startswith(b"\xff\xd8")
    stream = (await media.GetStreamUri(STREAM)).Uri.replace("://", f"://recorder:{token}@")
    subprocess.run(["ffmpeg", "-v", "error", "-xerror", "-i", stream, "-frames:v", "25", "-f", "null", "-"], check=True)
    await camera.close()
    print(f"{len(validator.replies)} replies fit the schemas")


address = find()
asyncio.run(exercise(address, sys.argv[1], True))
asyncio.run(exercise(address, sys.argv[2], False))
