# What every aircraft's preset includes. These are our judgement, not a maker's figures.
coverage:
  min_grazing_deg: 10       # at a flatter angle a bush hides a person; no standard sets this
  revisit_s: 60             # time for a gimbal to look all around
airframe:
  rotors: 4
  air_density_kg_m3: null   # makers measure at sea level, and thinner air costs more
  climb_efficiency: 0.5
  swap_power_w: 0
flight:
  max_agl_m: 120            # the legal ceiling in most countries
radio:
  idle_power_w: 2           # part of the draw that each hover_efficiency is fitted to
