-- An mpv script for genlock-monitor.service. mpv shows every frame, so a computer that is too slow for the
-- mosaic would fall further and further behind. This skips to the live picture instead.

---@type number
local MAX_SECONDS_BEHIND = 1

---@param seconds number? The length of the video that has arrived and is not yet decoded.
local function skip_if_behind(_, seconds)
    if seconds and seconds > MAX_SECONDS_BEHIND then
        mp.command("drop-buffers")
    end
end

mp.observe_property("demuxer-cache-duration", "number", skip_if_behind)
