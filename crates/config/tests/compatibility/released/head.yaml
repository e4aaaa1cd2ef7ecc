# The head: its cameras are the shards. They caption their own tiles and raise their own alarms.
cameras:
  - id: shard-0
    url: rtsp://genlock-shard-0.genlock-shard:8554/main
    username: head
    password: ${SHARD_TOKEN}
    alarms: { frozen: false, black: false }
  - id: shard-1
    url: rtsp://genlock-shard-1.genlock-shard:8554/main
    username: head
    password: ${SHARD_TOKEN}
    alarms: { frozen: false, black: false }
mosaics:
  - id: main
    raster: 1080p25
    layout: 2x2
    tiles: [shard-0, shard-1, pattern, clock]
    captions: false
