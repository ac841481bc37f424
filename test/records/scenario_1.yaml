# A scenario for `drone-fleet plan` and `drone-fleet run`.
# Keys that are commented out show the field profile's values: remove the # to change one.
# Paths count from this file's folder.
format_version: 1

# A title for reports and files. Default: the terrain's name.
#name: ""
# The defaults for every other key. (field or paper)
profile: field

terrain:
  # An elevation file, several tiles or their folder, a mesh, or a built-in name.
  source: [jacksboro]
  # The file's CRS, such as EPSG:4326, where it has none or a wrong one.
  #crs: null
  # The unit of the file's heights. (m, ft, us-ft, dm, cm, mm or km, or null)
  #z_unit: null
  # Added to every height, to count it from sea level. (a number from -20000 to 20000)
  #z_offset_m: 0
  # A value that marks unknown ground, where the file does not say. (a number, or null)
  #nodata: null
  # The unit across a mesh or grid that has no CRS. (m, ft, us-ft, dm, cm, mm or km, or null)
  #xy_unit: null
  # Width, height and relief of a heightmap image, a NumPy array or a model mesh. (a list, each a number from 0.001 to 1000000)
  #size_m: []
  # Latitude and longitude of the south-west corner of a terrain that has no CRS. (a list, each a number from -180 to 180)
  #origin: []
  # Which axis of a mesh points up. (z or y, or null)
  #up_axis: null
  # Resample the ground to this spacing. Default: the file's own samples. (a number from 0.01 to 10000, or null)
  #cell_m: null
  # Fill voids that lie wholly this near to known ground. Default: 100 m or 10 samples, if that is less. (a number from 0 to 1000, or null)
  #fill_voids_m: null
  # Take flat pits at or below 0 with sheer walls for unknown ground. (true or false)
  #guess_voids: true
  # Raise lower ground to this height: the water's surface, where the file has the sea floor. (a number from -20000 to 9000, or null)
  #floor_m: null

area:
  # Polygons to watch. Default: the whole terrain.
  #file: null
  # Files of polygons that no drone may be over.
  #no_fly: []
  # The CRS of area and no-fly files that do not name their own.
  #crs: null
  # Latitude and longitude of a rectangular area's centre (x and y with no georeference). (a list, each a number)
  centre: [36.6, -84.25]
  # That rectangle's side, or its width and height. (a list, each a number from 1 to 1000000)
  size_m: [900]

camera:
  # Pixels on the image's long side, which lies across the nose. (a whole number from 16 to 100000)
  #width_px: 3840
  # Pixels on the short side. (a whole number from 16 to 100000)
  #height_px: 2160
  # Field of view across the long side. (a number from 1 to 170)
  #fov_deg: 110
  # The least resolution on the ground. (a number from 0.01 to 1000)
  #px_per_m: 2.5

coverage:
  # The share of the area to see. (a number from 0.01 to 1)
  #goal: 1
  # The share of the area that may stay unseen, in specks, where that saves a drone. (a number from 0 to 0.001)
  #tolerance: 0
  # Height above the ground of what is being watched. (a number from 0 to 500)
  #target_height_m: 0
  # Coverage holds with stations this far off sideways. (a number from 0 to 500)
  #position_margin_m: 15
  # Coverage holds with stations this far off in height. (a number from 0 to 500)
  #height_margin_m: 3
  # Coverage holds with headings this far off. (a number from 0 to 45)
  #heading_margin_deg: 2

placement:
  # How stations are found. (search or paper)
  #method: search
  # Use this many camera stations and see the most possible. (a whole number from 1 to 1000, or null)
  #drones: null
  # Search time, relative. More may find a smaller fleet. (a number from 0.01 to 1000)
  #effort: 1
  # One fixed heading for every station. (a number from 0 to 360, or null)
  #heading_deg: null
  # What stations move for once their number is fixed. (lifetime, radio or none)
  #objective: lifetime
  # The same seed gives the same plan. (a whole number from 0 to 4294967295)
  #seed: 0

airframe:
  # Take-off mass. (a number from 0.01 to 500)
  #mass_kg: 0.9
  # Number of rotors. (a whole number from 1 to 32)
  #rotors: 4
  # Radius of one rotor. (a number from 0.005 to 5)
  #rotor_radius_m: 0.12
  # Ideal hover power over true hover power. (a number from 0.05 to 1)
  #hover_efficiency: 0.35
  # Air density; null takes the standard atmosphere at the drone's altitude. (a number from 0.2 to 2, or null)
  #air_density_kg_m3: null
  # Power on top of hover at top speed. (a number from 0 to 100000)
  #motion_power_w: 30
  # The speed at which that power is drawn. (a number from 0.1 to 150)
  #top_speed_m_s: 20
  # Potential energy gained over extra energy drawn; null makes climbing free. (a number from 0.05 to 1, or null)
  #climb_efficiency: 0.5
  # Computer and camera. (a number from 0 to 10000)
  #compute_power_w: 6
  # Extra power while swapping. (a number from 0 to 10000)
  #swap_power_w: 0

battery:
  # A full battery. 1 Wh is 3,600 J. (a number from 1 to 1000000000)
  #capacity_j: 277200
  # The share of a full battery that is left on landing. (a number from 0 to 0.9)
  #reserve_share: 0.15
  # Each drone's charge at the start, in order of id. Drones not listed are full. (a list, each a number from 0.01 to 1)
  #charge_shares: []

flight:
  # Least height above ground, except over a drone's own pad. (a number from 1 to 5000)
  #min_agl_m: 30
  # Greatest height above ground. (a number from 2 to 10000, or null)
  #max_agl_m: null
  # Least distance between two drones at any time. (a number from 0.5 to 500)
  #separation_m: 10
  # Least distance between two stations; never under four separations. (a number from 0 to 10000)
  #station_spacing_m: 50
  # Cruise speed. (a number from 0.1 to 150)
  speed_m_s: 9
  # Greatest rate of climb; null is the cruise speed. (a number from 0.1 to 150, or null)
  #climb_m_s: 4
  # Greatest rate of descent; null is the cruise speed. (a number from 0.1 to 150, or null)
  #descent_m_s: 3
  # Time lost on each leg of a path, in speeding up and braking. (a number from 0 to 600)
  #stop_s: 5
  # Time lost in the slow last metres of a landing. (a number from 0 to 600)
  #landing_s: 16

radio:
  # The traffic that each camera drone sources. (a number from 0 to 1e+11)
  #rate_bps: 2000000
  # Split evenly over the other drones, or sent to a ground station at the launch point. (all-to-all or ground)
  #traffic: ground
  # Energy to send or receive a bit. (a number from 0 to 1)
  #electronics_j_per_bit: 5e-08
  # Energy to send a bit, by distance squared. (a number from 0 to 1)
  #amplifier_j_per_bit_m2: 5e-14
  # The radio's draw with no traffic. (a number from 0 to 10000)
  #idle_power_w: 2
  # The longest link. (a number from 1 to 1000000, or null)
  #range_m: 2000
  # Whether a link needs a line of sight. (true or false)
  #terrain_blocks: true
  # Height of the ground station's antenna. (a number from 0 to 500)
  #mast_m: 3

launch:
  # Take off from pads and land again, instead of starting on station. (true or false)
  #from_ground: true
  # Latitude and longitude of the launch point (x and y with no georeference). Default: chosen. (a list, each a number)
  #point: []

relief:
  # Drones beyond one for each station. (a whole number from 0 to 1000)
  #spares: 0
  # Charged batteries waiting at the launch point. (a whole number from 0 to 100000)
  #batteries: 0
  # From landing until ready to fly again. (a number from 0 to 86400)
  #battery_change_s: 120

mission:
  # How traffic is routed. (balanced or min-energy)
  #routing: balanced
  # When drones swap stations. (optimal, paper or off)
  #switching: optimal
  # Swaps take no time or energy, as the paper's figures assume. (true or false)
  #instant_swaps: false
  # End the watch this long after all are on station, if the batteries last. (a number from 0.001 to 1000000, or null)
  #duration_s: null

protocol:
  # Time between a drone's broadcasts. Default: 2 s, less where batteries last minutes. (a number from 0.0001 to 60, or null)
  #heartbeat_s: null
  # Missed heartbeats after which a drone counts as silent. (a whole number from 2 to 1000)
  #silence_beats: 4
  # Missed heartbeats after which its station is covered for. (a whole number from 3 to 10000)
  #lost_beats: 10
  # How long the fleet waits for absent drones. (a whole number from 1 to 100000)
  #start_wait_beats: 15
  # Payloads that a drone holds for sending before it drops more. (a whole number from 1 to 1000000)
  #queue_packets: 256

px4:
  # Nothing is armed unless this is true. (true or false)
  #allow_arming: false
  # Where a drone's energy comes from. (model or telemetry)
  #battery: model
  # Each drone's MAVSDK connection; the last serves all further drones. Default: SITL on the loopback.
  #urls: []
  # Each drone's MAV_SYS_ID. Default: its id plus one. (a list, each a whole number from 1 to 254)
  #system_ids: []
  # How long an autopilot may take to be heard and healthy. (a number from 0.1 to 3600)
  #connect_wait_s: 60
  # Silence in flight after which a drone is lost. (a number from 0.1 to 600)
  #link_timeout_s: 5
  # Time with no progress on a step of a flight after which a drone is lost. (a number from 3 to 600)
  #step_timeout_s: 30
  # How near a point of its path a drone comes before it goes on. (a number from 0.1 to 50)
  #arrival_m: 1.5
  # How far a drone on the ground may report itself above or below the terrain. (a number from 0.1 to 1000)
  #ground_error_m: 10
