// Shows the first mosaic's stream.

const mosaics = await (await fetch("api/v1/mosaics")).json();
const video = document.createElement("video");
Object.assign(video, { muted: true, autoplay: true, src: `api/v1/mosaics/${mosaics[0].id}/stream.mp4` });
document.body.append(video);

export {};
