# DJI Mini 4 Pro, with the standard battery.
# Source: mass, hover time, the battery, the camera and the speed limits agree with public third-party notes
#   that quote dji.com/mini-4-pro/specs. The maker's own page was not opened.
# Not confirmed: the pitch range and the propellers.
# Our estimates: the loads, the power to move, and the speeds flown.
aircraft: mini-4-pro
camera:
  width_px: 3840            # 4K, as recorded; a live feed is often 1080p
  height_px: 2160
  fov_deg: 69.7             # 82.1 degrees on the diagonal of a 4:3 sensor
  min_pitch_deg: -90
  max_pitch_deg: 60
airframe:
  mass_kg: 0.249
  rotor_radius_m: 0.076     # 6 inch propellers
  hover_efficiency: 0.275   # fitted to 30 minutes of hover
  motion_power_w: 10        # about a quarter of hover, as in the field profile
  top_speed_m_s: 16
  wind_limit_m_s: 10.7
  compute_power_w: 3
battery:
  capacity_j: 68256         # 18.96 Wh
flight:
  speed_m_s: 10
  climb_m_s: 3
  descent_m_s: 3
radio:
  relays: false             # each aircraft talks only to its own remote control
