# DJI Matrice 30T, with both of its batteries.
# Source: the pitch range is in DJI's WPML reference (github.com/dji-sdk/Cloud-API-Doc,
#   00.dji-wpml/40.common-element.md).
# Source: mass, top speed and the propellers are at dronespec.dronedesk.io/part2toword?id=27, which copies
#   DJI's specifications.
# Source: hover time, the batteries and the thermal camera agree with public third-party notes that quote
#   DJI's specifications. The maker's own page was not opened.
# Not confirmed: the wide camera, and the greatest rates of climb and descent.
# Our estimates: the loads, the power to move, and the speeds flown.
aircraft: matrice-30t
camera:
  width_px: 3840            # 4K, as recorded; a live feed is often 1080p
  height_px: 2160
  fov_deg: 71.5             # 84 degrees on the diagonal of a 4:3 sensor
  min_pitch_deg: -120
  max_pitch_deg: 45
airframe:
  mass_kg: 3.77
  rotor_radius_m: 0.203     # 16 inch propellers
  hover_efficiency: 0.473   # fitted to 36 minutes of hover
  motion_power_w: 110       # about a quarter of hover, as in the field profile
  top_speed_m_s: 23
  wind_limit_m_s: 12
  compute_power_w: 15
battery:
  capacity_j: 947520        # 263.2 Wh
flight:
  speed_m_s: 12
  climb_m_s: 4
  descent_m_s: 3
radio:
  relays: false             # each aircraft talks only to its own remote control
