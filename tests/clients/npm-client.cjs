// Finds Genlock with npm's onvif, plays its stream and recalls a camera. The argument is an operator's token.

const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const { Cam, Discovery } = require("onvif/promises");

async function main(password) {
  const [{ hostname, port }] = await Discovery.probe({ timeout: 2000 });
  // The first logs in by a UsernameToken, and the second by Digest.
  for (const useWSSecurity of [true, false]) {
    const camera = new Cam({ hostname, port, username: "recorder", password, useWSSecurity });
    await camera.connect();
    assert.equal((await camera.getDeviceInformation()).manufacturer, "Genlock");
    const { uri } = await camera.getStreamUri({ protocol: "RTSP" });
    const input = uri.replace("://", `://recorder:${password}@`);
    execFileSync("ffmpeg", ["-v", "error", "-xerror", "-i", input, "-frames:v", "25", "-f", "null", "-"]);
    assert.match(JSON.stringify(await camera.getPresets({})), /Gate <1>/);
    await camera.gotoPreset({ preset: "1" });
  }
}

main(process.argv[2]);
