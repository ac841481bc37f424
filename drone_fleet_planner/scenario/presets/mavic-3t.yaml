# DJI Mavic 3T.
# Source: the pitch range is in DJI's WPML reference (github.com/dji-sdk/Cloud-API-Doc,
#   00.dji-wpml/40.common-element.md).
# Source: mass, hover time, top speed and the thermal camera agree with public third-party notes that quote
#   DJI's specifications. The maker's own page was not opened.
# Not confirmed: the battery's energy, the wide camera, the propellers, and the greatest rates of climb and
#   descent.
# Our estimates: the loads, the power to move, and the speeds flown.
aircraft: mavic-3t
camera:
  width_px: 3840            # 4K, as recorded; a live feed is often 1080p
  height_px: 2160
  fov_deg: 71.5             # 84 degrees on the diagonal of a 4:3 sensor
  min_pitch_deg: -90
  max_pitch_deg: 35
airframe:
  mass_kg: 0.92
  rotor_radius_m: 0.12      # 9.4 inch propellers
  hover_efficiency: 0.358   # fitted to 38 minutes of hover
  motion_power_w: 30        # about a quarter of hover, as in the field profile
  top_speed_m_s: 21
  wind_limit_m_s: 12
  compute_power_w: 6
battery:
  capacity_j: 277200        # 77 Wh
flight:
  speed_m_s: 12
  climb_m_s: 4
  descent_m_s: 3
radio:
  relays: false             # each aircraft talks only to its own remote control
