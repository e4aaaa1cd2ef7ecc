// WebRTC by WHEP: the least delay, where UDP gets through.

import { request } from "../api.js";
import { playVideo } from "./video.js";

/** A firewall drops UDP silently, and the browser alone would wait 15 s or more. */
const CONNECT_MS = 4000;

let wasBlocked = false;

/** Whether this page's last try found that UDP does not get through. */
export function isUdpBlocked() {
  return wasBlocked;
}

/** @type {import("./video.js").Transport} */
export const webrtc = {
  label: "WebRTC",
  startSeconds: 10,
  // A MediaStream's clock runs on without frames, so only the frame callback can tell of a stall.
  isSupported: (video) => "RTCPeerConnection" in window && "requestVideoFrameCallback" in video,

  async start(attempt) {
    const { pathOf, hasSound, video, signal, fail } = attempt;
    const peer = new RTCPeerConnection({ bundlePolicy: "max-bundle" });
    signal.addEventListener("abort", () => peer.close());
    const kinds = hasSound ? ["video", "audio"] : ["video"];
    const receivers = kinds.map((kind) => peer.addTransceiver(kind, { direction: "recvonly" }).receiver);
    const [receiver] = receivers;
    receiver.jitterBufferTarget = 0;
    video.srcObject = new MediaStream(receivers.map(({ track }) => track));
    playVideo(attempt);

    // The server learns our address from our first packet, so the offer need not wait for candidates.
    const offer = await peer.createOffer();
    await peer.setLocalDescription(offer);
    const headers = { "content-type": "application/sdp" };
    const reply = await request(pathOf("whep"), { method: "POST", headers, body: offer.sdp, signal });
    const session = new URL(reply.headers.get("location") ?? "", reply.url).href;
    signal.addEventListener("abort", () => {
      // The server times out a session whose end it never hears of.
      request(session, { method: "DELETE", keepalive: true }).catch(() => {});
    });
    await peer.setRemoteDescription({ type: "answer", sdp: await reply.text() });

    setTimeout(() => {
      if (signal.aborted) return;
      wasBlocked = !["connected", "completed"].includes(peer.iceConnectionState);
      if (wasBlocked) fail(new Error("UDP does not reach the server"));
    }, CONNECT_MS);
    const lost = () => fail(new Error("the connection was lost"));
    peer.addEventListener("connectionstatechange", () => peer.connectionState === "failed" && lost());
    receiver.transport?.addEventListener(
      "statechange",
      () => receiver.transport?.state === "closed" && lost(),
    );
  },
};
