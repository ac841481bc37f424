# A warning that a program can act on.
string kind                     # Such as return, coverage or battery.
string cause                    # What is so.
string cure                     # What to do. <key> or <key=value> stands for a setting.
rcl_interfaces/Parameter[] facts  # Such as the station, or the drones, that it is about.
