# DJI Matrice 4T.
# Source: mass, hover time, top speed and the battery agree with public third-party notes that quote DJI's
#   specifications. The maker's own page was not opened.
# Not confirmed: both cameras, the pitch range, the propellers, and the greatest rates of climb and descent.
#   One third-party program gives the thermal camera 61 degrees on the diagonal, not 45.
# Our estimates: the loads, the power to move, and the speeds flown.
aircraft: matrice-4t
camera:
  width_px: 3840            # 4K, as recorded; a live feed is often 1080p
  height_px: 2160
  fov_deg: 69.6             # 82 degrees on the diagonal of a 4:3 sensor
  min_pitch_deg: -90
  max_pitch_deg: 35
airframe:
  mass_kg: 1.219
  rotor_radius_m: 0.137     # 10.8 inch propellers
  hover_efficiency: 0.411   # fitted to 42 minutes of hover
  motion_power_w: 35        # about a quarter of hover, as in the field profile
  top_speed_m_s: 21
  wind_limit_m_s: 12
  compute_power_w: 8
battery:
  capacity_j: 358200        # 99.5 Wh
flight:
  speed_m_s: 12
  climb_m_s: 4
  descent_m_s: 3
radio:
  relays: false             # each aircraft talks only to its own remote control
