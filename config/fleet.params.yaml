# ROS parameters of a fleet, each at its default. Copy this file, change it, and give it to any of:
#   ros2 launch drone_fleet_planner fleet.launch.py params_file:=FILE
#   ros2 run drone_fleet_planner planner --ros-args --params-file FILE     (or monitor, or drone)
#   drone-fleet run --params-file FILE
# A launch argument or a flag beats this file. Paths count from the folder that the command is typed in.

/**:
  ros__parameters:
    backend: simulated    # What flies: simulated, px4, or topics for vehicles of your own.
    # out: out/run        # The folder for plan.json, mission.json and report.html.

/**/planner:
  ros__parameters:
    # What to fly. With no source, stations or terrain, it is the demo.
    source: ""            # A scenario file, or a plan's folder.
    stations: ""          # A CSV file of stations.
    terrain: [""]         # Elevation files or meshes, or a built-in terrain's name.
    no_fly: [""]          # Files of polygons that no drone may be over.

    # These four, left as they are, keep what the source says.
    aircraft: ""          # Such as mavic-3t.
    camera: ""            # wide or thermal.
    task: ""              # Such as detect-person.
    revisit_s: -1         # The longest wait between two looks at a point. 0: all the time. .inf: the least.

    profile: ""           # field or paper. Empty: chosen by the terrain and the aircraft.
    set: [""]             # Any scenario setting, such as ["flight.max_agl_m=100", "relief.spares=1"].

    speed: 0              # Mission seconds to a real second. 0: chosen to suit the mission.
    lockstep: true        # The clock waits for every process. Never with real vehicles or an outside clock.
    clock: auto           # own, or outside to wait for somebody else's /clock. auto: as use_sim_time says.
    start_wait_s: 30      # Real seconds to wait for absent drones.

/**/monitor:
  ros__parameters:
    stay: false           # Keep running when the mission is over.

/**/drone:
  ros__parameters:
    sitl: false           # The autopilots or vehicles are simulated, so none waits for a go-ahead.
    # memory: out/run/memory   # The folder that keeps each drone's state across a restart.
    # Only where you start the drones yourself, since fleet.launch.py shares them out:
    # drone: 0            # The id of the first drone that this process hosts.
    # stride: 0           # It also hosts every drone this many ids further on. 0: one drone alone.
