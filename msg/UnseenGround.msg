# Part of the area that a plan does not claim to see.
string cause
float64 area_m2
uint8[] outline_wkb             # OGC well-known binary, in `map`.
