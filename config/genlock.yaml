# yaml-language-server: $schema=genlock.schema.json
#
# Every setting. Only a camera's url is required, and a value that is not in a comment is the
# default. Check a file with `genlock check FILE`. A running server reads it again when it changes.

server: # a new address, state_dir or hardware, or adding or removing tls, takes effect at the next start
  http: 127.0.0.1:8080 # 0.0.0.0:8080 lets other machines in, and turns logins on
  rtsp: 127.0.0.1:8554
  state_dir: ./state # added cameras, what operators set, and the admin's password hash
  camera_encodes: 4 # cameras' own streams that may be encoded at once
  hardware: none # or auto, vaapi, cuda and so on; `genlock hardware` says what works
  onvif: false # true lets recorders find and add the mosaics as an ONVIF camera
  webrtc:
    # listen: 0.0.0.0:8189 # UDP; by default, the address and port number of http
    # advertise: [cctv.example] # how viewers reach that port through Docker or NAT
    max_viewers: 256
  # tls: { certificate: fullchain.pem, key: privkey.pem }
  # hosts: [cctv.example] # names by which browsers may reach a server that needs no login
  # origins: ["https://dashboard.example"] # other sites whose pages may use the API
  # proxies: [127.0.0.1] # whose X-Forwarded-For is believed

auth: auto # a login is needed if a listener goes beyond loopback; or required, none, or accounts:
#   users:
#     - { name: supervisor, password_hash: "${SUPERVISOR_HASH}", role: operator, manage_cameras: true }
#   tokens:
#     - { name: lobby-screen, token: "${LOBBY_TOKEN}", mosaics: [main] }

limits:
  viewers: 256
  # rtsp_sessions: 32
  connections: 2048

cameras:
  - id: gate
    url: rtsp://gate.example/main # or onvif://gate.example, which asks the camera for both streams
    # name: Front gate # the caption
    # sub_url: rtsp://gate.example/sub # the low-resolution stream, for small tiles; it saves most of the CPU
    # onvif: onvif://gate.example:8000 # for events and PTZ, if url names a stream
    # onvif_alarms: [motion, person, vehicle, tamper, doorbell] # those taken from its events
    # username: viewer
    # password: ${GATE_PASSWORD} # as it stands, or from the environment; or password_file
    transport: auto # or tcp, udp, http (a tunnel)
    reader: auto # the built-in retina, or libavformat where that cannot follow the camera; or name one
    verify_tls: true # false accepts a self-signed certificate, as an rtspx:// URL does
    scan: auto # or progressive, top-first, bottom-first
    # aspect: "16:9" # the scene's shape, for a stream that squeezes it and does not say so
    poll_seconds: 1 # for a URL that gives a single picture
    no_signal_seconds: 2 # any time may have a unit, as in 500ms or 1m
    priority: 0 # in an overload, lower numbers lose frames first; with show: active, their tiles
    exact_decoding: false # true takes no short cuts for small tiles
    audio: false # true takes its sound; check that the law allows that
    # masks: # blacked out everywhere; in shares of the camera's own picture
    #   - { x: 0.7, y: 0, width: 0.3, height: 0.5 }
    #   - { points: [[0, 0], [0.2, 0], [0, 0.3]] }
    picture:
      # crop: { x: 0.25, y: 0.25, width: 0.5, height: 0.5 }
      rotate: 0 # or 90, 180, 270
      flip: none # or horizontal, vertical, both
      denoise: false
      detail: 0 # the enhancer, up to 1
      balance: 0
      coring: 0.1
      peaking: 0
      black_level: 0
      white_level: 1
      contrast: 1
      brightness: 0
      saturation: 1
      hue: 0
      monochrome: false
    alarms:
      frozen: { after: 10, threshold: 0.025, noise: 0.001, overlay: 0.05, ignore: [] }
      black: { after: 2, threshold: 0.025, area: 0.995, overlay: 0.15 }
      motion: { enabled: false, after: 0.3, hold: 3, threshold: 0.04, area: 0.005, overlay: 0.015, ignore: [] }
    # activity: { mqtt: [frigate/gate/motion], max_seconds: 300 } # topics that mark it as active
    # call_up: { alarms: [frozen], no_signal: true, seconds: 10, mosaics: [main] }
  - id: yard
    url: rtsp://yard.example/main

mosaics:
  - id: main
    raster: 625/50 # 720x576; or 525/60, 720p, 1080p, 1080p30, WIDTHxHEIGHT, WIDTHxHEIGHTpRATE
    scan: progressive # or interlaced
    aspect: "16:9" # or "4:3"
    conversion: nearest # or blend
    layout: auto # or COLUMNSxROWS, 1+5, 1+7, 2+8, 1+12, pip, or a list of rectangles
    fit: contain # or cover, stretch
    # tiles: # in reading order; by default, every camera
    #   - gate
    #   - { source: gate, zoom: { x: 0.5, y: 0, width: 0.5, height: 0.5 } }
    #   - { cycle: [yard, pattern, clock], seconds: 5 }
    #   - { text: Night shift }
    #   - { image: plan.png }
    #   - empty
    # solo: gate
    # tour:
    #   running: true
    #   scenes:
    #     - { layout: 2x1, tiles: [gate, yard], seconds: 20 }
    #     - { tiles: [gate], seconds: 5 }
    show: all # or active: only the cameras where something is happening
    active: { dwell: 3, hold: 10, max_tiles: 9, turn_seconds: 10, pinned: [], idle: null }
    # presets:
    #   night: { layout: 2x1, tiles: [gate, clock] } # also fit, tour, show and audio
    # schedule: # in local time
    #   - { at: "22:00", days: [mon, tue, wed, thu, fri], preset: night }
    #   - { at: "06:00", preset: null } # back to the mosaic's own settings
    fade: { to: black, level: 0, seconds: 1 }
    captions: true
    clock: true
    borders: true
    hide_offline: false
    overscan: { inset: 0, shift_x: 0, shift_y: 0 }
    audio: none # or follow, pattern, or a camera that has audio: true
    meters: false # true puts a level meter on the tiles of cameras with sound
    encoder:
      codec: libx264
      # preset: superfast # this, tune, options or b_frames turns the tuning for surveillance off
      # tune: zerolatency
      bitrate: 2M # at 625/50; larger rasters get more
      keyframe_seconds: 1
      b_frames: 0
      matrix: bt601 # bt709 above 576 lines
      range: limited
      # options: { profile: main } # more, by FFmpeg's names
    # push: # udp, srt, or rtmp with a key; rtmps can have a ca_file
    #   - udp://televisions.example:5000
    #   - { url: "srt://recorder.example:9000", passphrase: "${SRT_PASSPHRASE}" }

pattern: # how the generator starts
  pattern: colour-bars
  red: true
  green: true
  blue: true
  burst: true
  level: 1
  ident: GENLOCK

# webhooks:
#   - { url: "https://home.example/api/webhook/cctv", events: [alarm] }

# mqtt:
#   url: mqtt://broker.example # mqtts for TLS
#   username: genlock
#   password: ${MQTT_PASSWORD} # or password_file
#   topic: genlock
#   discovery: true # for Home Assistant
#   discovery_prefix: homeassistant
