# The demo: the paper's drones over the Cumberland Mountains of Tennessee (USGS heights, shipped with matplotlib).
name: Jacksboro fault
profile: paper
terrain:
  source: jacksboro
area:
  centre: [36.52, -84.27]
  size_m: [2700, 2200]
placement:
  effort: 0.3
launch:
  from_ground: true
battery:
  reserve_share: 0.05
radio:
  traffic: ground
  rate_bps: 600000      # about a hundredth of the paper's rate, so that the batteries outlast a swap flight
mission:
  routing: min-energy   # the paper's routing loads the drones nearest the ground station, so swapping pays
