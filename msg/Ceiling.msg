# A height that no drone may be above, over part of the ground.
uint8[] outline_wkb             # OGC well-known binary, in `map`.
float64 height_m
string reference                # AGL: above the ground. AMSL: above sea level.
