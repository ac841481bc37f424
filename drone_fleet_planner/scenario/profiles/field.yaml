# A quadcopter of the 0.9 kg class, with a gimbal. These are reasoned defaults, not one product's data sheet:
# put your own aircraft's figures in your scenario.
profile: field
camera:
  width_px: 3840            # 4K video
  height_px: 2160
  fov_deg: 70               # the wide cameras of this class have 69 to 72 degrees
  max_pitch_deg: 30         # and their gimbals reach 25 to 60 degrees above level
  px_per_m: 2.5             # a car spans 11 pixels and a person lying down 4: enough to notice, not to identify
coverage:
  tolerance: 0              # in a search, a speck of unseen ground can hide someone: prove every point
  position_margin_m: 15     # a relief drone waits 12 m to the side, and satellite positioning errs by about 3 m
  height_margin_m: 3        # the same error in height
  heading_margin_deg: 4     # about what PX4's simulator keeps for 95 % of the time; see docs/results.md
  pitch_margin_deg: 1.5     # likewise for its estimate of the horizon; counts only where the camera tilts
  min_grazing_deg: 10       # at a flatter angle a bush hides a person; no standard sets this
  revisit_s: 60             # time for a gimbal to look all around
airframe:
  mass_kg: 0.9
  rotor_radius_m: 0.12      # 9.4 inch propellers
  hover_efficiency: 0.35    # with the loads below, 77 Wh hovers 38 minutes at sea level, as this class does
  air_density_kg_m3: null   # thinner air at altitude costs about 5 % more power for each 1,000 m
  motion_power_w: 30        # drag at top speed; errs high, since forward flight also eases the rotors' work
  top_speed_m_s: 20
  climb_efficiency: 0.5     # motors and propellers turn about half of the extra energy into height
  compute_power_w: 6        # camera, gimbal and a small companion computer
  swap_power_w: 0           # nothing extra runs during a swap
battery:
  capacity_j: 277200        # 77 Wh: four cells of 5,000 mAh
  reserve_share: 0.15       # left on landing, for wind and ageing cells
flight:
  min_agl_m: 30             # above most trees and power lines, which elevation files leave out
  max_agl_m: 120            # the legal ceiling in most countries
  separation_m: 10          # two positioning errors of 3 m, and the airframes
  speed_m_s: 12             # leaves speed in hand for wind
  climb_m_s: 4
  descent_m_s: 3            # slow enough to stay out of the rotors' own wake
  stop_s: 5                 # PX4 stops at every corner; measured in its simulator
  landing_s: 16             # measured likewise
radio:
  rate_bps: 2000000         # one compressed overview video stream
  traffic: ground           # people on the ground watch the pictures
  electronics_j_per_bit: 5.0e-8     # 1 W at 20 Mbit/s
  amplifier_j_per_bit_m2: 5.0e-14   # 4 W more to send 20 Mbit/s over the full range
  idle_power_w: 2           # a mesh radio that is listening
  range_m: 2000             # small antennas at video rates
  terrain_blocks: true
launch:
  from_ground: true
