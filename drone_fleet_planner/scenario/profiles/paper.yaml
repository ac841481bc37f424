# Luo & Chen 2021, Table 1. These values are the built-in defaults, so the profile changes nothing:
# a 0.8 kg ideal quadcopter with a 34,632 J battery that starts on station, a 1080p camera of 120 degrees
# at one pixel a metre, and 49.8 Mbit/s all-to-all over links of any length.
profile: paper
