"""What the paper reports.

Yawen Luo and Yuhua Chen, "Energy-Aware Dynamic 3D Placement of Multi-Drone Sensing Fleet",
Sensors 21(8) 2622, 2021, https://doi.org/10.3390/s21082622: Table 2 and the text of Section 4.
"""

from typing import NamedTuple

from drone_fleet_planner.base.geometry import Point

CITATION = "Luo & Chen, Sensors 21(8) 2622, 2021"


class Published(NamedTuple):
    """The paper's figures and stations for one terrain."""

    mesh_vertices: int
    sub_areas: int
    """As the text has it. Table 2 lists the same number of drones."""
    utilisation_without: float
    utilisation_with: float
    """Without and with switching."""
    lifetime_gain: float
    stations: tuple[Point, ...]


# fmt: off
PUBLISHED = {
    "mountain": Published(mesh_vertices=1295, sub_areas=10, utilisation_without=0.556, utilisation_with=0.795,
                          lifetime_gain=0.43, stations=(
        (698, 448, 1245), (2174, 515, 1134), (809, 1410, 1031), (1401, 1330, 1014), (2183, 1246, 1016),
        (1571, 1697.5, 987), (890, 1969, 1096), (2322, 2153, 1020), (2168, 2579, 1120), (909, 2494, 1048),
    )),
    "valley": Published(mesh_vertices=1196, sub_areas=9, utilisation_without=0.472, utilisation_with=0.809,
                          lifetime_gain=0.713, stations=(
        (778, 425, 1127), (2210, 409, 1200), (691, 1180, 1125), (2166, 1339, 1110), (721, 1905, 1018),
        (1797, 2110, 1045), (2553, 2161, 1046), (757, 2703, 1345), (2130, 2561, 1229),
    )),
    "complex": Published(mesh_vertices=1127, sub_areas=10, utilisation_without=0.531, utilisation_with=0.848,
                          lifetime_gain=0.597, stations=(
        (751, 516, 1074), (2144, 500, 1132), (410, 1465, 1085), (1748, 1251, 941), (2496, 1308, 964),
        (1621, 1926, 1083), (2548, 2176, 1052), (911, 2405, 1070), (2160, 2505, 1176), (885, 2903, 1136),
    )),
}
# fmt: on
