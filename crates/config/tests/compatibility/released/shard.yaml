# One shard: it decodes its own cameras, and offers them to the head as one picture.
auth:
  tokens:
    - { name: head, token: "${SHARD_TOKEN}" }
cameras:
  - { id: gate, url: "rtsp://gate.example/main" }
  - { id: drive, url: "rtsp://drive.example/main" }
  - { id: porch, url: "rtsp://porch.example/main" }
  - { id: yard, url: "rtsp://yard.example/main" }
mosaics:
  - id: main
    raster: 960x540p25 # the size of its tile on the head, which then has nothing to scale
    layout: 2x2
    clock: false
    encoder: { bitrate: 6M } # generous, since it is encoded again
