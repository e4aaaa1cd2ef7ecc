# One shard: it decodes its own cameras, and offers them to the head as one picture.
auth:
  tokens:
    - { name: head, token: "${SHARD_TOKEN}" }
cameras:
  - { id: dock, url: "rtsp://dock.example/main" }
  - { id: aisle, url: "rtsp://aisle.example/main" }
  - { id: office, url: "rtsp://office.example/main" }
  - { id: roof, url: "rtsp://roof.example/main" }
mosaics:
  - id: main
    raster: 960x540p25 # the size of its tile on the head, which then has nothing to scale
    layout: 2x2
    clock: false
    encoder: { bitrate: 6M } # generous, since it is encoded again
